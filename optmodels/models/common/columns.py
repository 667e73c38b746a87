"""The columns and tables that several models have, with the headers that exports use for them."""

from dataclasses import replace

from optmodels.core.schema import Column, Kind, TableSpec

PART = Column(
    "part",
    Kind.NAME,
    "The part's number or name.",
    aliases=(
        "part no", "part number", "part id", "part code", "p/n", "item", "item no", "item number",
        "item id", "item code", "item ref no", "material", "material no", "material number", "sku",
        "article", "article no", "article number", "stock code", "nsn", "part ref", "item ref",
        "material id", "material code", "stock no", "product code", "spare part", "pnr",
    ),
    required=True,
)  # fmt: skip
PART_REFERENCE = replace(PART, help="A part of the parts table.", refers_to="parts")
DESCRIPTION = Column(
    "description",
    Kind.TEXT,
    "What the part is, in words.",
    aliases=(
        "desc", "name", "part name", "item name", "part description", "item description",
        "material description", "descr", "nomenclature", "short text",
    ),
)  # fmt: skip
PRICE = Column(
    "price",
    Kind.MONEY,
    "What one more spare costs.",
    aliases=(
        "unit price", "unit cost", "cost", "purchase price", "price each", "cost each",
        "price per unit", "cost per unit", "standard cost", "standard price", "std price",
        "std cost", "moving average price", "list price", "cost price", "item cost", "part cost",
    ),
    required=True,
)  # fmt: skip
MTBF_ALIASES = ("mean time between failures", "mtbr", "mtbur")
QUANTITY_ALIASES = (
    "quantity per asset", "qty per asset", "qpa", "quantity per aircraft", "quantity per train",
    "quantity per vehicle", "quantity per machine",
)  # fmt: skip

SITE = Column(
    "site",
    Kind.NAME,
    "The site's name.",
    aliases=(
        "site name", "location", "warehouse", "base", "station", "plant", "site id", "site code",
    ),
    required=True,
)  # fmt: skip
SITE_REFERENCE = Column(
    "site", Kind.NAME, "A site of the sites table.", SITE.aliases, required=True, refers_to="sites"
)
PARENT_SITE = Column(
    "parent",
    Kind.NAME,
    "The site that supplies this one. Leave it empty for the depot.",
    aliases=("parent site", "supplied by", "depot"),
    refers_to="sites",
)

MOST_SPARES = 2e9
"""The largest stock of one part at one site. Stocks are held in 32 bits."""

OWNED = Column(
    "owned",
    Kind.COUNT,
    "Spares that you own already, on the shelf or in repair. Every plan keeps them.",
    aliases=(
        "stock", "on hand", "qty on hand", "quantity on hand", "on hand qty", "in stock",
        "stock on hand", "current stock", "stock held", "qty owned", "inventory", "qty in stock",
        "stock qty", "stock level", "qoh", "soh",
    ),
    default=0,
    maximum=MOST_SPARES,
)  # fmt: skip
IN_REPAIR = Column(
    "in_repair",
    Kind.COUNT,
    "Owned too, if the stock that you give is only that on hand.",
    aliases=("quantity in repair",),
    adds_to="owned",
)
ON_ORDER = Column(
    "on_order",
    Kind.COUNT,
    "Ordered and not yet delivered: these count as owned too.",
    aliases=(
        "quantity on order", "open po quantity", "open order quantity", "open orders",
        "open purchase orders", "due in",
    ),
    adds_to="owned",
)  # fmt: skip
RESERVED = Column(
    "reserved",
    Kind.COUNT,
    "Promised to other work: these are taken off the stock owned.",
    aliases=("reserved quantity", "allocated", "allocated quantity", "committed"),
)
OWNED_ADJUSTMENTS = (IN_REPAIR, ON_ORDER, RESERVED)
"""The columns by which the reader adjusts `owned`."""
MIN_STOCK = Column(
    "min_stock",
    Kind.COUNT,
    "Overrule the search: own at least this many.",
    ("minimum stock",),
    maximum=MOST_SPARES,
)
MAX_STOCK = Column(
    "max_stock", Kind.COUNT, "Overrule the search: own at most this many.", ("maximum stock",)
)
STOCK = Column(
    "stock",
    Kind.COUNT,
    "Spares to own in all.",
    ("planned stock",),
    required=True,
    maximum=MOST_SPARES,
)

OBSOLETE = Column(
    "obsolete",
    Kind.FLAG,
    "The part can no longer be bought. See the setting obsolete_demand.",
    aliases=("obsolete flag", "is obsolete", "discontinued"),
)
OBSOLETE_DEMAND = Column(
    "obsolete_demand",
    Kind.CHOICE,
    "Whether the demand for an obsolete part still counts, or the part is no longer needed.",
    default="count",
    choices=("count", "ignore"),
)
SUPERSEDED_BY = Column(
    "superseded_by",
    Kind.NAME,
    "The part that replaces this one, and takes over its demand and its stock.",
    aliases=("replaced by", "successor", "supersession", "replacement part"),
    refers_to="parts",
)

UTILISATION = Column(
    "utilisation",
    Kind.RATE,
    "Of one asset, such as 60 FH/week or 150000 km/year. An mtbf may then be in that unit.",
    aliases=("utilization",),
    by_usage=True,
)
CRITICALITY = Column(
    "criticality",
    Kind.NUMBER,
    "A weight: what one of the part's backorders counts for in a limit on them.",
    default=1,
)
SCRAP_RATE = Column(
    "scrap_rate",
    Kind.SHARE,
    "The share of failed parts that are bought anew: 5%, or 100% for a consumable.",
    aliases=("condemnation rate",),
    default=0,
)
PURCHASE_LEAD_TIME = Column(
    "purchase_lead_time",
    Kind.DURATION,
    "From a failure until the new part is in.",
)

AVAILABILITY_ALIASES = (
    "minimum availability",
    "availability",
    "target availability",
    "availability target",
)
BACKORDER_ALIASES = ("maximum backorders", "backorder limit", "max ebo")

# `fleet` and `echelon` share the columns from here on.
MTBF = Column(
    "mtbf",
    Kind.DURATION,
    "The mean time, flight hours or km between failures of one installed unit.",
    aliases=MTBF_ALIASES,
    by_usage=True,
    positive=True,
    demand_power=-1,
)
FLEET = Column("fleet", Kind.NAME, "The fleet's name.", ("fleet name",), required=True)
FLEET_REFERENCE = replace(FLEET, help="A fleet that uses it.", refers_to="fleets")
PACK_SIZE = Column(
    "pack_size",
    Kind.COUNT,
    "Buy only multiples of this.",
    aliases=("order multiple", "pack quantity", "rounding value"),
    default=1,
    positive=True,
)
MIN_ORDER = Column(
    "min_order",
    Kind.COUNT,
    "Buy nothing, or at least this many.",
    aliases=("moq", "minimum order", "minimum order quantity", "minimum lot size"),
)
MIN_FILL_RATE = Column(
    "min_fill_rate",
    Kind.SHARE,
    "The least share of this part's demands that is met from the shelf.",
)
MAX_COVER = Column(
    "max_cover",
    Kind.DURATION,
    "Buy no part beyond its mean demand in this time, or one unit if that is more.",
)
BUDGET = Column("budget", Kind.MONEY, "Spend at most this, for the fewest backorders.")


def parts_table(help: str, *columns: Column) -> TableSpec:
    """The table of parts, which has these columns after the part and its description."""
    every = (PART, DESCRIPTION, *columns)
    aliases = ("parts list", "items", "materials", "spares", "skus")
    return TableSpec("parts", help, every, ("part",), required=True, aliases=aliases)


def sites_table(help: str, *columns: Column) -> TableSpec:
    aliases = ("locations", "warehouses", "bases")
    return TableSpec("sites", help, (SITE, *columns), ("site",), required=True, aliases=aliases)


def uses_table(help: str, *columns: Column) -> TableSpec:
    """The table of which fleet uses which part, with these further columns."""
    every = (PART_REFERENCE, FLEET_REFERENCE, *columns)
    return TableSpec("uses", help, every, ("part", "fleet"), aliases=("where used",))
