"""The settings and tables of an `echelon` problem."""

from dataclasses import replace

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.common import columns, site_stock
from optmodels.models.common.demand import FIT_SETTINGS
from optmodels.models.common.site_limits import limits_table

QUESTIONS = ("budget", "max_backorders", "min_availability", "interval_availability")

SITES = columns.sites_table(
    "One row for the depot, and one for each site below it.",
    columns.PARENT_SITE,
    Column(
        "systems",
        Kind.COUNT,
        "The ships, aircraft or machines at this site, if all are of one kind.",
        aliases=("number of systems", "assets", "aircraft", "machines"),
        maximum=100_000,
    ),
    Column(
        "ship_time",
        Kind.DURATION,
        "From its parent to this site.",
        aliases=("shipping time", "transport time", "order and ship time", "ost"),
    ),
)

FLEETS = TableSpec(
    "fleets",
    "For several kinds of system, or a utilisation: one row for each kind at each site.",
    (
        replace(columns.FLEET, help="The kind of system."),
        columns.SITE_REFERENCE,
        Column("assets", Kind.COUNT, "How many stand there.", required=True, maximum=100_000),
        columns.UTILISATION,
    ),
    key=("fleet", "site"),
)

MOVE_COST = Column(
    "move_cost",
    Kind.MONEY,
    "Of taking one owned spare to another site. Without it, each stays where it is.",
)

PARTS = columns.parts_table(
    "One row per part or sub-part.",
    columns.PRICE,
    columns.MTBF,
    Column(
        "quantity",
        Kind.COUNT,
        "The units installed in each system, which needs them all.",
        aliases=("quantity per system", "qty per system", *columns.QUANTITY_ALIASES),
        default=1,
        positive=True,
    ),
    Column(
        "repair_time",
        Kind.DURATION,
        "The mean time for a repair at the depot, the way there included.",
        aliases=("depot repair time", "lead time", "turnaround time", "tat"),
        required=True,
        idle_where=("scrap_rate", 1),
    ),
    Column(
        "local_repair",
        Kind.SHARE,
        "The share of failures that a base repairs itself, if it supplies no other site.",
        aliases=("local repair share", "repaired locally"),
        default=0,
    ),
    Column(
        "local_repair_time",
        Kind.DURATION,
        "The mean time for a repair at a base.",
        aliases=("base repair time",),
    ),
    Column(
        "parent",
        Kind.NAME,
        "For a sub-part, the assembly that it is in.",
        aliases=("assembly", "parent part", "next higher assembly", "nha"),
        refers_to="parts",
    ),
    Column(
        "share", Kind.SHARE, "For a sub-part, the share of the assembly's repairs that need it."
    ),
    columns.SCRAP_RATE,
    columns.PURCHASE_LEAD_TIME,
    columns.CRITICALITY,
    replace(columns.PACK_SIZE, help="Buy only multiples of this, over all sites together."),
    replace(columns.MIN_ORDER, help="Buy nothing, or at least this many over all sites together."),
    replace(
        columns.MIN_FILL_RATE,
        help="The least share of this part's demands that each site meets from its own shelf.",
    ),
    replace(MOVE_COST, help="For this part, in place of the setting."),
)

USES = columns.uses_table(
    "Which fleets have a part installed. A part that is not listed is in all of them.",
    Column("quantity", Kind.COUNT, "The units in each of its systems. Blank: as in parts."),
)

STRUCTURE = TableSpec(
    "structure",
    "For a sub-part of several assemblies: one row for each assembly.",
    (
        Column(
            "assembly", Kind.NAME, "A part of the parts table.", required=True, refers_to="parts"
        ),
        replace(columns.PART_REFERENCE, help="A sub-part of it."),
        Column(
            "share", Kind.SHARE, "Of the assembly's repairs, those that need it.", required=True
        ),
    ),
    key=("assembly", "part"),
)

STOCK = TableSpec(
    "stock",
    "One row for each part and site that has spares already, a pin, or figures of its own.",
    (
        columns.PART_REFERENCE,
        columns.SITE_REFERENCE,
        columns.OWNED,
        *columns.OWNED_ADJUSTMENTS,
        columns.MIN_STOCK,
        columns.MAX_STOCK,
        Column(
            "demand_rate",
            Kind.RATE,
            "The mean demand of the systems at this site, in place of an mtbf.",
            is_demand=True,
            demand_power=1,
        ),
        Column(
            "variance_to_mean",
            Kind.NUMBER,
            "Above 1, that demand comes in bursts. Blank: 1.",
        ),
        Column(
            "local_repair",
            Kind.SHARE,
            "Of all that arrives at this site, the share that it repairs. Blank: as in parts.",
        ),
        Column("local_repair_time", Kind.DURATION, "Blank: as in parts."),
    ),
    key=("part", "site"),
    aliases=("inventory",),
)

LIMITS = limits_table("backorders", "fill_rate", "cost", "stock", "buy")

SCHEMA = Schema(
    settings=(
        columns.BUDGET,
        Column(
            "max_backorders",
            Kind.NUMBER,
            "The most parts that systems may be waiting for, on average, at all sites together.",
            aliases=columns.BACKORDER_ALIASES,
        ),
        Column(
            "min_availability",
            Kind.SHARE,
            "The least long-run availability of every fleet at every site.",
            aliases=columns.AVAILABILITY_ALIASES,
        ),
        Column(
            "interval_availability",
            Kind.SHARE,
            "The availability that every base must reach over one horizon.",
        ),
        Column("confidence", Kind.SHARE, "The least chance of reaching the interval_availability."),
        Column(
            "horizon", Kind.DURATION, "The period on which a contract is judged.", positive=True
        ),
        Column(
            "evaluator",
            Kind.CHOICE,
            "Of the long run. auto is exact for Poisson demand without sub-parts, and checks all "
            "other parts by simulation. vari-metric and metric are unchecked approximations.",
            default="auto",
            choices=("auto", "vari-metric", "metric", "exact"),
        ),
        Column(
            "interval_evaluator",
            Kind.CHOICE,
            "Of the availability over the horizon. auto simulates it. convolution and the paper's "
            "beta are unchecked approximations.",
            default="auto",
            choices=("auto", "convolution", "beta"),
        ),
        Column(
            "shipping",
            Kind.CHOICE,
            "Whether a shipment takes exactly the ship_time, or that on average.",
            default="fixed",
            choices=("fixed", "exponential"),
        ),
        Column(
            "failures",
            Kind.CHOICE,
            "What can fail in a simulation: everything, all but the missing parts, or only the "
            "parts of systems that are up. auto is installed with a horizon, and else constant.",
            default="auto",
            choices=("auto", "constant", "installed", "operating"),
        ),
        MOVE_COST,
        columns.MAX_COVER,
        *FIT_SETTINGS,
    ),
    tables=(SITES, FLEETS, PARTS, USES, STRUCTURE, STOCK, LIMITS),
    main_table="parts",
    plan=site_stock.PLAN,
    has_history=True,
    history_by=columns.SITE_REFERENCE,
    alternatives=QUESTIONS,
)
