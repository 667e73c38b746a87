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
    """Only results have this kind. In the input it is a `RATE`."""
    SHARE = "share"
    """From 0 to 1, or a percentage."""
    LEVEL = "number, share, rate or duration"
    """The level of a limit, whose row says what it measures. It is held in the problem's unit."""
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
    """Whether 0 is refused too."""
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    """The table in whose key these names must stand."""
    by_usage: bool = False
    """A duration may be in flight hours or the like, and a rate may count those."""
    adds_to: str | None = None
    """The column to which this one's values are added when they are read."""
    idle_where: tuple[str, float] | None = None
    """A required column may be blank, and is then 0, where another has this value."""
    is_demand: bool = False
    """A rate that counts parts, and never money."""
    demand_power: int = 0
    """A what-if that scales demand by a factor scales this column by that factor to this power."""

    @property
    def is_timed_limit(self) -> bool:
        """Whether this is a limit on a rate or a time, which a report shows in the user's unit."""
        return self.kind.timed and self.name.startswith("max_")


@dataclass(frozen=True)
class TableSpec:
    name: str
    help: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """The columns that identify a row."""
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
    """The model's settings, apart from `model`, `time_unit` and `currency`, which all have."""
    tables: tuple[TableSpec, ...]
    main_table: str
    """The table that a file with only one table is taken to hold."""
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
