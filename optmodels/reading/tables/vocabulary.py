"""What the reader knows beside a model's schema: its own settings, and the table of a history."""

from collections.abc import Iterable
from dataclasses import replace

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.core.units import SECONDS, USAGES

MODEL = Column("model", Kind.TEXT, "Which model to use.")

COMMON_SETTINGS = (
    MODEL,
    Column(
        "time_unit",
        Kind.CHOICE,
        "The unit of every bare duration and rate, and of the results.",
        choices=tuple(SECONDS),
    ),
    Column("currency", Kind.TEXT, "Shown with amounts of money. Nothing is converted."),
)

FILE_SETTINGS = (
    Column(
        "decimal_mark",
        Kind.CHOICE,
        "Settles numbers such as 1,234 and 1.234, which can be read in two ways.",
        choices=("point", "comma"),
    ),
    Column("sheet", Kind.NAME, "The sheet that holds the main table, if several could."),
    Column("encoding", Kind.TEXT, "Of a text file that is not Unicode. Give it with --set."),
)

HISTORY_SETTINGS = (
    Column(
        "history_blanks",
        Kind.CHOICE,
        "Whether a blank or a missing row in a history is no demand, or was not observed.",
        choices=("zero", "unobserved"),
    ),
    Column(
        "history_returns",
        Kind.CHOICE,
        "Whether a negative quantity counts as no demand, or cancels the latest earlier demand.",
        choices=("ignore", "net"),
    ),
    Column(
        "history_issues",
        Kind.CHOICE,
        "The sign that demand has. If it is negative, positive rows without a type are receipts.",
        choices=("positive", "negative"),
    ),
    Column("issue_types", Kind.TEXT, "Movement types that are demand, such as Z61; WO."),
    Column("reversal_types", Kind.TEXT, "Movement types that cancel demand."),
    Column("other_types", Kind.TEXT, "Movement types that are left out."),
    Column(
        "history_unlisted",
        Kind.CHOICE,
        "What to do with the history of parts that are not in the parts list.",
        choices=("ignore", "refuse"),
    ),
    Column(
        "history_skip",
        Kind.TEXT,
        "Periods to leave out, such as 1997-11; 2020-03 to 2020-06.",
    ),
    Column(
        "history_period",
        Kind.CHOICE,
        "Add the history up to periods of this length; or the length of numbered periods.",
        choices=("day", "week", "month", "quarter", "year"),
    ),
    Column(
        "date_order",
        Kind.CHOICE,
        "Settles dates such as 03/04/2025.",
        choices=("day-first", "month-first"),
    ),
)

DEMAND_FORMS = frozenset({"demand_rate", "mtbf", "history", "demand_states", "uses"})
"""The columns and tables that can give a part's demand."""


def model_setting(names: Iterable[str]) -> Column:
    """The choice among these models, of which the first is the default."""
    choices = tuple(names)
    return replace(MODEL, kind=Kind.CHOICE, default=choices[0], choices=choices)


def names_for(column: Column) -> tuple[str, ...]:
    """Every header that means this column, the surest first."""
    return column.name, *column.aliases


def settings_of(schema: Schema) -> tuple[Column, ...]:
    """The model's settings and the reader's."""
    history = HISTORY_SETTINGS if schema.has_history else ()
    return (*COMMON_SETTINGS, *schema.settings, *history, *FILE_SETTINGS)


def unit_settings(schema: Schema) -> tuple[Column, ...]:
    """Such as `lead_time_unit`: one for each column that is a duration or a rate."""
    choices = {
        column.name: (*SECONDS, *USAGES * (column.by_usage and column.kind is Kind.DURATION))
        for spec in schema.tables
        for column in spec.columns
        if column.kind.timed
    }
    return tuple(
        Column(f"{name}_unit", Kind.CHOICE, f"The unit of {name}.", choices=units)
        for name, units in choices.items()
    )


def tables_of(schema: Schema) -> tuple[TableSpec, ...]:
    return (*schema.tables, history_spec(schema)) if schema.has_history else schema.tables


def history_spec(schema: Schema) -> TableSpec:
    """It has the main table's key, and for some models a site."""
    main = schema.table(schema.main_table)
    key = [replace(c, refers_to=c.refers_to or main.name) for c in map(main.column, main.key)]
    key += filter(None, [schema.history_by])
    names = [column.name for column in key]
    return TableSpec(
        "history",
        f"Past demand, one row per {', '.join(names)} and period. Or give one dated column per "
        f"period{'' if schema.history_by else f', here or on {main.name}'}.",
        (
            *key,
            Column(
                "period",
                Kind.PERIOD,
                "A date, week, month, quarter or year.",
                ("date", "month", "week", "day", "posting date", "issue date", "year month"),
                required=True,
                likely=(
                    "pstng date", "budat", "transaction date", "trans date", "movement date",
                    "document date", "doc date", "removal date", "demand date", "date issued",
                    "ds", "timestamp", "datum", "buchungsdatum", "calendar month", "calendar week",
                    "fiscal period", "quarter", "year",
                ),
            ),
            Column(
                "quantity",
                Kind.COUNT,
                "The demand in that period, or what was moved.",
                ("demand", "usage", "consumption", "issues", "qty issued", "qty used", "units"),
                likely=(
                    "qty in unit of entry", "qty in un of entry", "qty in une", "qty in base unit",
                    "transaction qty", "trans qty", "movement qty", "issue qty", "demand qty",
                    "qty out", "qty consumed", "issued", "used", "removals", "menge", "y",
                ),
            ),
            Column(
                "movement_type",
                Kind.NAME,
                "In a ledger: whether the row is an issue, a reversal, a receipt or a transfer.",
                (
                    "mvt", "mvt type", "mvmt type", "bwart", "bewegungsart", "transaction type",
                    "trans type", "txn type", "movement code", "transaction code",
                ),
                likely=(
                    "movement", "transaction", "type", "entry type", "issue type", "direction",
                    "movement type text", "in/out", "trans code", "debit/credit ind", "d/c",
                    "shkzg",
                ),
            ),
        ),
        key=(*names, "period"),
        may_be_own=schema.history_by is not None,
        aliases=("demand history", "usage", "usage history", "consumption"),
    )  # fmt: skip
