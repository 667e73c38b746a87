"""How a model declares its settings and tables.

The reader, its errors, the template workbook and the reference page all come from this.
"""

from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    NAME = "name"
    """An identifier, always text."""
    TEXT = "text"
    CHOICE = "choice"
    FLAG = "yes or no"
    """Held as the text `yes`, or as None for no."""
    NUMBER = "number"
    COUNT = "whole number"
    MONEY = "amount of money"
    DURATION = "duration"
    """Held in the problem's time unit."""
    RATE = "rate"
    """Held per time unit; also money or load per time."""
    SPENDING = "money per unit of time"
    """Only in results: input has it as a rate."""
    SHARE = "share"
    """From 0 to 1, or a percentage."""
    LEVEL = "number, share, rate or duration"
    """Of a limit, whose row says what it measures. It is held in the time unit."""
    PERIOD = "period"
    """A date or month, held as text that `History.position` understands."""
    PER_STATE = "number per state"
    """Held as a dict from state to whole number, or to None for never."""

    @property
    def timed(self) -> bool:
        return self in (Kind.DURATION, Kind.RATE)

    @property
    def numeric(self) -> bool:
        return self.timed or self in (Kind.NUMBER, Kind.COUNT, Kind.MONEY, Kind.SHARE, Kind.LEVEL)


@dataclass(frozen=True)
class Column:
    """A column of a table, or a setting. Numbers are finite and never negative."""

    name: str
    kind: Kind
    help: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    default: float | str | None = None
    positive: bool = False
    """0 is refused too."""
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    """The table in whose key these names must stand."""
    by_usage: bool = False
    """A duration may be in flight hours or the like, and a rate may count those."""
    adds_to: str | None = None
    """The column that is held with this one's values added."""
    idle_where: tuple[str, float] | None = None
    """A required column may be blank, and is then 0, where another has this value."""
    is_demand: bool = False
    """A rate that counts parts, and never money."""
    demand_power: int = 0
    """Where demand is scaled, this column is, by that power of the factor."""

    @property
    def is_timed_limit(self) -> bool:
        """A report shows it in the unit in which it was given."""
        return self.kind.timed and self.name.startswith("max_")


@dataclass(frozen=True)
class TableSpec:
    name: str
    help: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """No two rows agree in all of these."""
    required: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Schema:
    settings: tuple[Column, ...]
    """Beside `model`, `time_unit` and `currency`, which every model has."""
    tables: tuple[TableSpec, ...]
    main_table: str
    """What a lone table is taken for."""
    plan: TableSpec
    """What is read of a plan: its key columns, `stock` and any other decision."""
    has_history: bool = False
    """The main table may have one column per period, or there may be a `history` table."""
    history_by: Column | None = None
    """A further key of the history, which is then always a table of its own."""
    alternatives: tuple[str, ...] = ()
    """Settings that each pose the question. One given by `--set` replaces those in the file."""
    repeats_as: str | None = None
    """The main table may name one thing in several rows, which then stand for rows of this table.
    They differ only in its columns, and always in the last of its key."""

    orders: TableSpec | None = None
    """What is read of the open repair orders, where repairs can be expedited."""

    def table(self, name: str) -> TableSpec:
        return next(spec for spec in self.tables if spec.name == name)
