"""The settings and tables of a `pooling` problem."""

from dataclasses import replace

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.common import columns, site_stock
from optmodels.models.common.site_limits import limits_table

QUESTIONS = ("max_wait", "min_availability")

SITES = columns.sites_table("One row per site that has demand or may hold stock.")

LANES = TableSpec(
    "lanes",
    "How spares move. A lane serves both ways unless its reverse is listed; "
    "other pairs of sites take the quickest path.",
    (
        replace(columns.SITE_REFERENCE, name="from", aliases=("from site", "origin")),
        replace(columns.SITE_REFERENCE, name="to", aliases=("to site", "destination")),
        Column(
            "time",
            Kind.DURATION,
            "How long a shipment takes.",
            aliases=("transfer time", "transit time", "travel time"),
            required=True,
        ),
        Column(
            "cost",
            Kind.MONEY,
            "Of one shipment. By default transfer_cost_per_time times the time.",
            aliases=("transfer cost", "shipping cost"),
        ),
    ),
    key=("from", "to"),
    aliases=("routes", "links"),
)

PARTS = columns.parts_table(
    "One row per part.",
    Column(
        "holding_cost",
        Kind.RATE,
        "What owning one spare costs per unit of time. Or give its price.",
        aliases=("carrying cost",),
        positive=True,
    ),
    Column(
        "price",
        Kind.MONEY,
        "Of one spare. With the setting holding_rate, it gives a blank holding_cost.",
        aliases=("unit price",),
    ),
    Column(
        "resupply_time",
        Kind.DURATION,
        "The mean time until a spare that was used is replaced.",
        aliases=("lead time", "repair time", "turnaround time", "replenishment time", "tat"),
        required=True,
        positive=True,
    ),
    Column("emergency_cost", Kind.MONEY, "Of a demand that finds every site empty.", default=0),
    Column(
        "emergency_time",
        Kind.DURATION,
        "The wait charged to such a demand. By default the resupply_time.",
    ),
    Column(
        "mtbf",
        Kind.DURATION,
        "Without assets, the mean time between failures that availability is based on. "
        "By default one over the part's total demand.",
        aliases=columns.MTBF_ALIASES,
        demand_power=-1,
        positive=True,
    ),
    columns.OBSOLETE,
    columns.SUPERSEDED_BY,
)

DEMAND = TableSpec(
    "demand",
    "One row for each part and site that has demand or stock.",
    (
        columns.PART_REFERENCE,
        columns.SITE_REFERENCE,
        Column(
            "rate",
            Kind.RATE,
            "Demands per unit of time.",
            aliases=("demand", "demand rate", "mean demand", "usage", "removal rate"),
            is_demand=True,
            demand_power=1,
            required=True,
        ),
        columns.OWNED,
        *columns.OWNED_ADJUSTMENTS,
        columns.MIN_STOCK,
        columns.MAX_STOCK,
    ),
    key=("part", "site"),
    required=True,
)

LIMITS = limits_table("wait", "backorders", "fill_rate", "cost", "stock", "buy")

SCHEMA = Schema(
    settings=(
        Column("max_wait", Kind.DURATION, "The longest wait, on average over all demands."),
        Column(
            "min_availability",
            Kind.SHARE,
            "The least share of the assets that is not waiting for a part. Without assets, the "
            "least of 1 / (1 + the sum over parts of mean wait / mtbf).",
            aliases=columns.AVAILABILITY_ALIASES,
        ),
        Column(
            "assets",
            Kind.COUNT,
            "The number of aircraft, trains or machines that all sites serve together.",
            aliases=("fleet size", "number of assets"),
            positive=True,
        ),
        Column(
            "holding_rate",
            Kind.SHARE,
            "The share of its price that owning a spare costs in a year.",
            positive=True,
        ),
        Column(
            "stockout",
            Kind.CHOICE,
            "Whether a demand that finds every site empty waits, or is served from outside.",
            default="backorder",
            choices=("backorder", "emergency"),
        ),
        Column(
            "transfer_cost_per_time",
            Kind.RATE,
            "What a shipment costs per unit of its time, on lanes that give no cost.",
            default=0,
        ),
        Column(
            "evaluator",
            Kind.CHOICE,
            "The exact chain, an approximation, or auto: exact while that is quick, and otherwise "
            "a simulation.",
            default="auto",
            choices=("auto", "exact", "av", "ert", "ipp", "scaling"),
        ),
        columns.OBSOLETE_DEMAND,
    ),
    tables=(SITES, LANES, PARTS, DEMAND, LIMITS),
    main_table="demand",
    plan=site_stock.PLAN,
    alternatives=QUESTIONS,
)
