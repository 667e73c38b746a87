"""The settings and tables of an `echelon` problem."""

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.common import columns, site_stock

QUESTIONS = ("budget", "max_backorders", "min_availability", "interval_availability")

SITES = TableSpec(
    "sites",
    "One row for the depot and one for each base.",
    (
        columns.SITE,
        columns.PARENT_SITE,
        Column(
            "systems",
            Kind.COUNT,
            "The ships, aircraft or machines at this base.",
            aliases=("number of systems", "assets", "aircraft", "machines"),
            maximum=100_000,
        ),
        Column(
            "ship_time",
            Kind.DURATION,
            "From the depot to this base.",
            aliases=("shipping time", "transport time", "order and ship time", "ost"),
        ),
    ),
    key=("site",),
    required=True,
    aliases=columns.SITES_ALIASES,
)

PARTS = TableSpec(
    "parts",
    "One row per part or sub-part.",
    (
        columns.PART,
        columns.DESCRIPTION,
        columns.PRICE,
        Column(
            "mtbf",
            Kind.DURATION,
            "The mean time between failures of one installed unit. Not for a sub-part.",
            aliases=columns.MTBF_ALIASES,
            demand_power=-1,
            positive=True,
        ),
        Column(
            "quantity",
            Kind.COUNT,
            "The units installed in each system, which needs them all.",
            aliases=("quantity per system", "qty per system", "qpa"),
            default=1,
            positive=True,
        ),
        Column(
            "repair_time",
            Kind.DURATION,
            "The mean time for a repair at the depot, the way there included.",
            aliases=("depot repair time", "lead time", "turnaround time", "tat"),
            likely=columns.TURNAROUND,
            preferred=("depot repair time", *columns.TURNAROUND),
            required=True,
        ),
        Column(
            "local_repair",
            Kind.SHARE,
            "The share of failures that a base repairs itself.",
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
    ),
    key=("part",),
    required=True,
    aliases=columns.PARTS_ALIASES,
)

STOCK = TableSpec(
    "stock",
    "One row for each part and site that has spares already, or a pin.",
    (
        columns.PART_REFERENCE,
        columns.SITE_REFERENCE,
        columns.OWNED,
        columns.MIN_STOCK,
        columns.MAX_STOCK,
    ),
    key=("part", "site"),
    aliases=("inventory",),
)

SCHEMA = Schema(
    settings=(
        Column("budget", Kind.MONEY, "Spend at most this, for the fewest backorders at the bases."),
        Column(
            "max_backorders",
            Kind.NUMBER,
            "The most parts that systems may be waiting for, on average, at all bases together.",
            aliases=columns.BACKORDER_ALIASES,
        ),
        Column(
            "min_availability",
            Kind.SHARE,
            "The least long-run availability at every base.",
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
            "The approximation for long-run measures.",
            default="vari-metric",
            choices=("vari-metric", "metric"),
        ),
        Column(
            "interval_evaluator",
            Kind.CHOICE,
            "The approximation for availability over the horizon. beta is the paper's.",
            default="convolution",
            choices=("convolution", "beta"),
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
    ),
    tables=(SITES, PARTS, STOCK),
    main_table="parts",
    plan=site_stock.PLAN,
    alternatives=QUESTIONS,
)
