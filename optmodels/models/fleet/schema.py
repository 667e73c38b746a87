"""The settings and tables of a `fleet` problem."""

from dataclasses import replace

from optmodels.core.limit_table import LIMITS
from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.common import columns
from optmodels.models.common.demand import FIT_SETTINGS

MOST_STATES = 32
"""The most demand states that one part may have."""

MAX_BACKORDERS = Column(
    "max_backorders",
    Kind.NUMBER,
    "The most demands that may be waiting for a part, on average, in the fleet.",
    aliases=columns.BACKORDER_ALIASES,
)
ASSETS = Column(
    "assets",
    Kind.COUNT,
    "The number of trains, aircraft or machines in the fleet.",
    aliases=("fleet size", "number of assets", "trains", "aircraft", "vehicles", "machines"),
    positive=True,
)
MIN_AVAILABILITY = Column(
    "min_availability",
    Kind.SHARE,
    "The least share of the assets that is not waiting for a part. Needs assets.",
    aliases=columns.AVAILABILITY_ALIASES,
)
MIN_FILL_RATE = Column(
    "min_fill_rate",
    Kind.SHARE,
    "The least share of the fleet's demands that is met from the shelf.",
)
FLEET = replace(
    columns.FLEET_REFERENCE,
    help="The fleet that uses the part. A part of several fleets has a row for each, here or in "
    "uses.",
    required=False,
)
DEMAND_RATE = Column(
    "demand_rate",
    Kind.RATE,
    "The mean demand of the whole fleet per unit of time.",
    aliases=("demand", "mean demand", "average demand", "usage", "removal rate"),
    is_demand=True,
    demand_power=1,
)
QUANTITY = Column(
    "quantity",
    Kind.NUMBER,
    "With mtbf or an overhaul: how many are installed in each asset.",
    aliases=columns.QUANTITY_ALIASES,
    default=1,
)
MAX_LOAD = Column(
    "max_load",
    Kind.RATE,
    "The most expedited repairs per unit of time, each counted with its part's load. "
    "0 means never expedite.",
    aliases=("maximum load", "load limit", "expediting capacity"),
)

FLEETS = TableSpec(
    "fleets",
    "One row per fleet, with the service that it needs. One fleet can do with settings instead.",
    (
        replace(columns.FLEET, aliases=("fleet name", "name")),
        MAX_BACKORDERS,
        ASSETS,
        MIN_AVAILABILITY,
        MIN_FILL_RATE,
        columns.UTILISATION,
    ),
    key=("fleet",),
)

RESOURCES = TableSpec(
    "resources",
    "One row per repair shop or budget that limits expediting.",
    (
        Column(
            "resource",
            Kind.NAME,
            "The resource's name.",
            aliases=("repair resource", "repair shop", "shop", "workshop", "name"),
            required=True,
        ),
        MAX_LOAD,
    ),
    key=("resource",),
    aliases=("repair resources", "repair shops"),
)

PARTS = columns.parts_table(
    "One row per part. Give its demand in one form: demand_rate, mtbf, a history or demand states.",
    FLEET,
    Column(
        "resource",
        Kind.NAME,
        "The resource that an expedited repair loads.",
        aliases=("repair resource", "repair shop", "shop", "workshop"),
        refers_to="resources",
    ),
    columns.PRICE,
    replace(columns.OWNED, help="Spares that you own already. Every plan keeps them."),
    *columns.OWNED_ADJUSTMENTS,
    columns.PACK_SIZE,
    columns.MIN_ORDER,
    columns.OBSOLETE,
    columns.SUPERSEDED_BY,
    Column(
        "lead_time",
        Kind.DURATION,
        "The mean time from a failure until the regular repair is back on the shelf.",
        aliases=(
            "regular lead time", "repair lead time", "repair time", "turnaround time",
            "turnaround", "tat", "delivery time", "del time", "lt",
            "planned delivery time", "replenishment time",
        ),
        required=True,
        idle_where=("scrap_rate", 1),
    ),
    Column(
        "expedited_lead_time",
        Kind.DURATION,
        "The same for an expedited repair. Blank: the part is never expedited.",
        aliases=(
            "expedite lead time", "expedited repair time", "rush lead time",
            "emergency lead time", "express lead time", "rush tat", "expedited tat",
            "expedite tat",
        ),
    ),
    Column(
        "load",
        Kind.NUMBER,
        "What one expedited repair takes of its resource, such as hours or money.",
        aliases=("expediting load", "load per repair"),
        default=1,
    ),
    columns.SCRAP_RATE,
    columns.PURCHASE_LEAD_TIME,
    DEMAND_RATE,
    Column(
        "variance_to_mean",
        Kind.NUMBER,
        "With demand_rate: the variance of one time unit's demand over its mean. Blank: 1.",
        aliases=("variance to mean ratio", "vmr", "vtmr"),
    ),
    replace(columns.MTBF, help=f"{columns.MTBF.help} Needs the assets."),
    QUANTITY,
    Column(
        "overhaul_interval",
        Kind.DURATION,
        "The mean time from the end of one overhaul campaign to the next. Needs the assets.",
        aliases=("time between overhauls",),
        positive=True,
    ),
    Column(
        "overhaul_duration",
        Kind.DURATION,
        "The mean length of a campaign, in which every installed part is replaced.",
        aliases=("overhaul length",),
        positive=True,
    ),
    Column(
        "overhaul_phases",
        Kind.COUNT,
        "The interval's number of Erlang phases: more make it more regular.",
        default=1,
        positive=True,
        maximum=MOST_STATES - 1,
    ),
    columns.CRITICALITY,
    columns.MIN_FILL_RATE,
    columns.MIN_STOCK,
    columns.MAX_STOCK,
)  # fmt: skip

USES = columns.uses_table(
    "For a part that several fleets draw from one stock: one row per fleet, with its demand.",
    DEMAND_RATE,
    replace(QUANTITY, help=f"{QUANTITY.help} Blank: as in parts.", default=None),
    Column("share", Kind.SHARE, "This fleet's share of the part's history or other demand."),
    replace(columns.CRITICALITY, help="For this fleet. Blank: as in parts.", default=None),
)

DEMAND_STATES = TableSpec(
    "demand_states",
    "For a part whose demand changes with a state that you can see: the rate in each state.",
    (
        columns.PART_REFERENCE,
        Column("state", Kind.NAME, "The state's name.", ("demand state",), required=True),
        Column(
            "rate",
            Kind.RATE,
            "Mean demand in this state.",
            ("demand rate",),
            required=True,
            demand_power=1,
        ),
    ),
    key=("part", "state"),
    aliases=("states",),
)

TRANSITIONS = TableSpec(
    "transitions",
    "How a part's demand moves between its states. Every state must lead to every other.",
    (
        columns.PART_REFERENCE,
        Column("from", Kind.NAME, "The state that is left.", ("from state",), required=True),
        Column("to", Kind.NAME, "The state that is entered.", ("to state",), required=True),
        Column("rate", Kind.RATE, "One over the mean time until this move.", required=True),
    ),
    key=("part", "from", "to"),
)

PLAN = TableSpec(
    "plan",
    "One row per part.",
    (
        columns.PART_REFERENCE,
        columns.STOCK,
        Column(
            "thresholds",
            Kind.PER_STATE,
            "Expedite when this many are waiting for repair: 4, never, or calm=9; overhaul=4.",
            aliases=("threshold",),
        ),
    ),
    key=("part",),
    required=True,
)

ORDERS = TableSpec(
    "orders",
    "One row per open repair order.",
    (
        Column(
            "order",
            Kind.NAME,
            "The order's number.",
            aliases=(
                "order no", "order id", "repair order", "repair order no", "work order",
                "work order no", "ro", "ro no", "wo", "wo no", "job", "job no",
            ),
            required=True,
        ),
        replace(columns.PART, help="The part that is to be repaired."),
        Column("status", Kind.TEXT, "waiting or in work.", ("order status", "repair status")),
        Column(
            "opened",
            Kind.TEXT,
            "The date. The oldest of a part's orders is rushed first.",
            aliases=("date", "date opened", "opened on", "open date", "created", "created on"),
        ),
        Column(
            "quantity",
            Kind.COUNT,
            "The units in the order.",
            aliases=("units", "open quantity", "order quantity"),
            default=1,
            positive=True,
        ),
        Column("state", Kind.NAME, "The part's demand state today.", ("demand state",)),
    ),
    key=("order",),
    required=True,
)  # fmt: skip

SCHEMA = Schema(
    settings=(
        MAX_BACKORDERS,
        ASSETS,
        MIN_AVAILABILITY,
        MIN_FILL_RATE,
        columns.UTILISATION,
        MAX_LOAD,
        columns.BUDGET,
        columns.MAX_COVER,
        Column("handling_cost", Kind.MONEY, "Of receiving and keeping one more unit of any part."),
        Column(
            "unpriced_fill_rate",
            Kind.SHARE,
            "A part whose price is 0 is stocked to this, or to its min_fill_rate, as far as the "
            "limits allow.",
            default=0.99,
        ),
        Column(
            "thresholds",
            Kind.CHOICE,
            "Whether an expediting threshold may be anything, or at most the part's stock.",
            default="any",
            choices=("any", "up-to-stock"),
        ),
        columns.OBSOLETE_DEMAND,
        *FIT_SETTINGS,
    ),
    tables=(FLEETS, RESOURCES, PARTS, USES, LIMITS, DEMAND_STATES, TRANSITIONS),
    main_table="parts",
    plan=PLAN,
    has_history=True,
    alternatives=("max_backorders", "min_availability", "min_fill_rate"),
    repeats_as="uses",
    orders=ORDERS,
)
