"""The columns that several models have, with their usual names."""

from optmodels.core.schema import Column, Kind

PART = Column(
    "part",
    Kind.NAME,
    "The part's number or name.",
    aliases=(
        "part no", "part number", "part id", "part code", "p/n", "item", "item no", "item number",
        "item id", "item code", "item ref no", "material", "material no", "material number", "sku",
        "article", "article no", "article number", "stock code", "nsn", "part ref", "item ref",
        "material id", "material code", "stock no", "product code", "spare part",
    ),
    required=True,
)  # fmt: skip
PART_REFERENCE = Column(
    "part", Kind.NAME, "A part of the parts table.", PART.aliases, required=True, refers_to="parts"
)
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
PARTS_ALIASES = ("parts list", "items", "materials", "spares", "skus")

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
    "The depot that supplies this base. Leave it empty for the depot itself.",
    aliases=("parent site", "supplied by", "depot"),
    refers_to="sites",
)
SITES_ALIASES = ("locations", "warehouses", "bases")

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
)  # fmt: skip
MIN_STOCK = Column(
    "min_stock", Kind.COUNT, "Overrule the search: own at least this many.", ("minimum stock",)
)
MAX_STOCK = Column(
    "max_stock", Kind.COUNT, "Overrule the search: own at most this many.", ("maximum stock",)
)
STOCK = Column("stock", Kind.COUNT, "Spares to own in all.", ("planned stock",), required=True)

AVAILABILITY_ALIASES = (
    "minimum availability",
    "availability",
    "target availability",
    "availability target",
)
BACKORDER_ALIASES = ("maximum backorders", "backorder limit", "max ebo")
