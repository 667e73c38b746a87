"""The settings and the table of a `closed-loop` problem."""

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.common import columns

QUESTIONS = ("budget", "min_availability")
MOST_MACHINES = 10_000
"""The most machines at one base."""

SITES = columns.sites_table(
    "One row for the depot and one for each base.",
    columns.PARENT_SITE,
    Column(
        "machines",
        Kind.COUNT,
        "The machines that should be running at this base.",
        aliases=("number of machines", "systems", "assets"),
        maximum=MOST_MACHINES,
    ),
    Column(
        "failure_rate",
        Kind.RATE,
        "Failures of one running machine per unit of time.",
        demand_power=1,
    ),
    Column("repair_rate", Kind.RATE, "Repairs per unit of time by one busy repairer."),
    Column(
        "repairers",
        Kind.COUNT,
        "The repairers that the site has now. Every plan keeps them, at no cost.",
        aliases=("servers", "repairmen", "mechanics", "technicians"),
        default=1,
    ),
    Column(
        "local_repair",
        Kind.SHARE,
        "The share of a base's failures that it repairs itself. The rest go to the depot.",
        aliases=("local repair share", "repaired locally"),
    ),
    Column(
        "transport_time",
        Kind.DURATION,
        "The mean time from the depot to this base.",
        aliases=("ship time", "shipping time"),
        default=0,
    ),
    Column(
        "spare_cost",
        Kind.MONEY,
        "What one more spare costs at this site.",
        aliases=("price", *columns.PRICE.aliases),
    ),
    Column(
        "repairer_cost",
        Kind.MONEY,
        "What one more repairer costs. If it is given, repairers are decided too.",
    ),
    Column("max_repairers", Kind.COUNT, "The most repairers that the site can take."),
    columns.OWNED,
    *columns.OWNED_ADJUSTMENTS,
    columns.MIN_STOCK,
    columns.MAX_STOCK,
)

PLAN = TableSpec(
    "plan",
    "One row per site.",
    (
        columns.SITE_REFERENCE,
        columns.STOCK,
        Column("repairers", Kind.COUNT, "Repairers in all. By default, those that the site has."),
    ),
    key=("site",),
    required=True,
)

SCHEMA = Schema(
    settings=(
        Column("budget", Kind.MONEY, "Spend at most this, for the most availability."),
        Column(
            "min_availability",
            Kind.SHARE,
            "The least share of the time in which a base runs all its machines, "
            "averaged over the bases by their failures.",
            aliases=columns.AVAILABILITY_ALIASES,
        ),
        Column(
            "evaluator",
            Kind.CHOICE,
            "The exact chain of a small system, the product-form approximation, or auto: search "
            "on the approximation, and check the plan exactly or by simulation.",
            default="auto",
            choices=("auto", "product-form", "exact"),
        ),
    ),
    tables=(SITES,),
    main_table="sites",
    plan=PLAN,
    alternatives=QUESTIONS,
)
