"""The settings that say how to read a file, and the table of a history. No model declares these."""

from collections.abc import Iterable
from dataclasses import replace

from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.core.units import SECONDS, USAGES

WORKING_DAY = "working-day"


def _choice(name: str, choices: str, help: str) -> Column:
    return Column(name, Kind.CHOICE, help, choices=tuple(choices.split()))


MODEL = Column("model", Kind.TEXT, "Which model to use.")

COMMON_SETTINGS = (
    MODEL,
    _choice(
        "time_unit",
        " ".join(SECONDS),
        "The unit of every bare duration and rate, and of the results.",
    ),
    Column("currency", Kind.TEXT, "Shown with amounts of money."),
)

FILE_SETTINGS = (
    _choice("decimal_mark", "point comma", "Settles numbers such as 1,234 and 1.234."),
    Column("sheet", Kind.NAME, "The sheet that holds the main table, if several could."),
    Column("encoding", Kind.TEXT, "Of a text file that is not Unicode. Give it with --set."),
    Column("exchange_rates", Kind.TEXT, "Into the problem's currency, such as USD=0.92; GBP=1.2."),
    _choice("unnamed_rows", "skip previous", "Whose the rows without a name are."),
    _choice("text_rows", "skip keep", "For rows of a parts list without any number."),
    Column("missing_price", Kind.MONEY, "The price of the parts for which it is 0 or blank."),
    Column("missing_lead_time", Kind.DURATION, "The same for the lead time."),
    _choice("placeholder_lead_times", "median keep", "For lead times of 999 or 9,999 days."),
    Column("missing_demand", Kind.RATE, "The demand rate of the parts for which it is blank."),
    _choice("fractional_stock", "down nearest up", "How to round a stock that is not whole."),
    _choice("negative_stock", "zero absolute", "How to take a stock below 0."),
    _choice("excess_reserved", "ignore refuse", "For reserved units beyond the stock."),
    _choice("negative_demand", "zero absolute", "How to take a demand rate below 0."),
    _choice("similar_parts", "same different", "For names alike but for case or leading zeros."),
    Column("repeated_stock", Kind.TEXT, "Of a part's rows: add, once, first, last or per HEADER."),
    Column("repeated_demand", Kind.TEXT, "The same for the demand."),
    _choice("repeated_values", "first last highest lowest", "Which counts where rows disagree."),
    Column("obsolete_values", Kind.TEXT, "The cells that mean obsolete, or any."),
    _choice("unlisted_successors", "ignore refuse", "For a superseded_by that names no part."),
)

HISTORY_SETTINGS = (
    _choice("history_blanks", "zero unobserved", "What a blank or a missing row stands for."),
    _choice("history_returns", "ignore net", "Whether a negative quantity cancels earlier demand."),
    _choice("history_issues", "positive negative", "The sign that demand has."),
    Column("issue_types", Kind.TEXT, "Movement types that are demand, such as Z61; WO."),
    Column("reversal_types", Kind.TEXT, "Movement types that cancel demand."),
    Column("other_types", Kind.TEXT, "Movement types and statuses that are left out."),
    _choice("history_duplicates", "once add", "For rows that repeat another in every cell."),
    _choice("history_transfers", "ignore demand", "For an issue with an equal receipt that day."),
    Column("unit_sizes", Kind.TEXT, "The pieces in a ledger's units of measure, such as BOX=12."),
    _choice("history_unlisted", "ignore refuse match", "For parts that are not in the list."),
    Column("history_skip", Kind.TEXT, "Periods to leave out, such as 1997-11; 2020-03 to 2020-06."),
    _choice(
        "history_period",
        "day week month quarter year",
        "Add the history up to periods of this length; or the length of numbered periods.",
    ),
    _choice("history_order", "oldest-first newest-first", "Of columns whose headers are no dates."),
    _choice("partial_periods", "skip keep", "For a first or last period that is not whole."),
    _choice("stray_dates", "skip keep", "For rows whose date is blank or far from all others."),
    _choice("date_order", "day-first month-first month-year", "Settles dates such as 03/04/2025."),
)


def model_setting(names: Iterable[str]) -> Column:
    """Declare the choice among these models, of which the first is the default."""
    choices = tuple(names)
    return replace(MODEL, kind=Kind.CHOICE, default=choices[0], choices=choices)


def settings_of(schema: Schema) -> tuple[Column, ...]:
    """The model's settings and the reader's."""
    history = HISTORY_SETTINGS if schema.has_history else ()
    return (*COMMON_SETTINGS, *schema.settings, *history, *FILE_SETTINGS)


def table_settings(schema: Schema) -> tuple[Column, ...]:
    """Declare a setting such as `lead_time_unit` for each column with a unit, and one such as
    `fleets_sheet` for each table."""
    units = {
        Kind.DURATION: (*SECONDS, WORKING_DAY),
        Kind.RATE: (),
        Kind.SHARE: ("percent", "fraction"),
    }
    choices = {
        column.name: units[column.kind] + (*USAGES,) * (column.name == "mtbf" and column.by_usage)
        for spec in schema.tables
        for column in spec.columns
        if column.kind in units
    }
    return (
        *(
            Column(unit_setting(name), Kind.CHOICE if its else Kind.TEXT, "", choices=its)
            for name, its in choices.items()
        ),
        *(Column(f"{spec.name}_sheet", Kind.NAME, "") for spec in tables_of(schema)),
    )


def unit_setting(column: str) -> str:
    """Name the setting that gives a column's unit."""
    return "lane_time_unit" if column == "time" else f"{column}_unit"


def stock_columns(spec: TableSpec) -> list[str]:
    """List the columns that together give the stock owned."""
    return [c.name for c in spec.columns if c.adds_to or c.name in ("owned", "reserved")]


def tables_of(schema: Schema) -> tuple[TableSpec, ...]:
    return (*schema.tables, history_spec(schema)) if schema.has_history else schema.tables


def history_spec(schema: Schema) -> TableSpec:
    """Declare the history table. It has the main table's key, and for some models a site."""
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
            ),
            Column(
                "quantity",
                Kind.COUNT,
                "The demand in that period, or what was moved.",
                ("demand", "usage", "consumption", "issues", "qty issued", "qty used", "units"),
            ),
            Column(
                "movement_type",
                Kind.NAME,
                "In a ledger: whether the row is an issue, a reversal, a receipt or a transfer.",
                (
                    "mvt", "mvt type", "mvmt type", "bwart", "bewegungsart", "transaction type",
                    "trans type", "txn type", "movement code", "transaction code",
                ),
            ),
        ),
        key=(*names, "period"),
        aliases=("demand history", "usage", "usage history", "consumption"),
    )  # fmt: skip
