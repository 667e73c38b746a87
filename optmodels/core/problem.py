"""A problem that has been read: settings and tables in one time unit, column by column."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault, InputError
from optmodels.core.input_questions import Assumption
from optmodels.core.joins import key_positions, positions

Texts = NDArray[np.object_]

PINS = ("min_stock", "max_stock")
"""The columns with which a planner bounds a part's stock."""
PurchaseCap = Literal["max_cover", "handling_cost"]
"""The settings that hold back purchases beyond all demand seen."""


@dataclass(frozen=True)
class Table:
    """One table of a problem, with every declared column. A table that was left out has no rows."""

    name: str
    columns: Mapping[str, NDArray[Any]]
    """Floats with NaN, or strings with None, where a cell is blank and has no default. A column
    that is blank because it was left out may take no memory, and then cannot be changed."""
    extra: Mapping[str, Texts] = field(default_factory=dict)
    """The user's own columns, which are carried through to the plan."""
    file: str | None = None
    place: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    """Each column that the user gave, and what they called it."""
    row_numbers: Ints | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """The time units in which each duration or rate was read, in words."""
    cell_units: Mapping[str, Texts] = field(default_factory=dict)
    """Where cells differ in what they count: each one's unit of usage, or else of time, or `%`.
    A limit's level that is a duration, and no rate, has its unit in the plural."""
    weights: Mapping[str, Floats] = field(default_factory=dict)
    """Those of the user's own columns that a limit multiplies by, as numbers."""
    qualifiers: Mapping[str, str] = field(default_factory=dict)
    """The role of each of the user's own columns that says how to read another, such as a unit."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """An internal cache of what was derived from a column, stored with that column's array."""
        return {}

    def numbers(self, column: str) -> Floats:
        return self.columns[column]

    def texts(self, column: str) -> Texts:
        return self.columns[column]

    def given(self, column: str) -> Flags:
        """Mark the rows in which the column has a value, which may be its default."""
        values = self.columns[column]
        if len(values) > 1 and not values.strides[0]:
            return np.full(len(values), values[0] is not None and values[0] == values[0])
        return np.asarray(
            np.not_equal(values, np.array(None)) if values.dtype == object else values == values
        )

    def with_columns(self, columns: Mapping[str, NDArray[Any]]) -> "Table":
        """Return a copy in which these columns are replaced or added."""
        return replace(self, columns={**self.columns, **columns})

    def distinct(self, column: str) -> tuple[Texts, Ints]:
        """The column's different names in their order, and which of them each row has."""
        names = self.texts(column)
        if self.memo.get(column, [None])[0] is not names:
            codes: defaultdict[str, int] = defaultdict(count().__next__)
            which = np.fromiter(map(codes.__getitem__, names.tolist()), np.int64, len(names))
            self.memo[column] = names, np.fromiter(codes, object, len(codes)), which
        return self.memo[column][1:]

    def find(self, column: str, names: Texts) -> Ints:
        """The row in which each name stands in this column, or -1."""
        return positions(self.texts(column), names)

    def rows_in(self, other: "Table", column: str) -> Ints:
        """For each row, the other table's row with the same name in this column, or -1."""
        names, which = self.distinct(column)
        return other.find(column, names)[which]

    def find_key(self, key: Sequence[str], wanted: Mapping[str, Any]) -> Ints:
        """For each row of the wanted columns, the row that has the same key, or -1."""
        return key_positions(map(self.texts, key), (wanted[column] for column in key))

    def fault(self, row: int | None, column: str | None, message: str) -> Fault:
        """A fault at a position in this table, named as the user's file has it."""
        if row is not None:
            row = int(row + 1 if self.row_numbers is None else self.row_numbers[row])
        header = self.headers.get(column, column) if column else None
        return Fault(message, self.file, self.place, row, header)

    def faults(self, where: Flags, column: str | None, message: str) -> list[Fault]:
        """The same fault in each marked row."""
        return [self.fault(int(row), column, message) for row in np.flatnonzero(where)]


class Movement(NamedTuple):
    """The rows of one type in a ledger."""

    type: str
    rows: int
    taken_as: str


@dataclass(frozen=True)
class History:
    """Demand per row of the main table and per period, oldest first and without holes."""

    quantities: Floats
    """Whole and not negative; NaN where a period was not observed or the part has no history."""
    periods: Sequence[str]
    period_length: float
    """In the problem's time unit."""
    movements: Sequence[Movement] = ()
    places: tuple[Ints, Ints] | None = None
    """For a history by site, the part's and the site's index for each row of `quantities`."""

    def by_part(self, parts: int) -> Floats:
        """Sum each part's demand over its sites. A period that no site observed stays NaN."""
        if self.places is None:
            return self.quantities
        total, seen = np.zeros((2, parts, len(self.periods)))
        np.add.at(total, self.places[0], np.nan_to_num(self.quantities))
        np.add.at(seen, self.places[0], self.quantities == self.quantities)
        return np.where(seen > 0, total, np.nan)

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """An internal cache of the last fit to this history."""
        return {}

    def position(self, period: str) -> int | None:
        """The column of a period, if the history has it."""
        return self.periods.index(period) if period in self.periods else None


@dataclass(frozen=True)
class Problem:
    """What `optmodels.load` returns: a problem that has passed every check."""

    model: str
    settings: Mapping[str, Any]
    """Every declared setting, with its default or None where it was not given."""
    tables: Mapping[str, Table]
    history: History | None = None
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    """The files that were read, which are never written over."""
    remarks: tuple[str, ...] = ()
    """Notes on how the input was read where there was no doubt. Only `check` shows them."""
    setting_places: Mapping[str, Fault] = field(default_factory=dict)
    """Where each setting that the user gave stands."""
    setting_units: Mapping[str, str] = field(default_factory=dict)
    """The unit in which each setting was given, as in `Table.cell_units`."""
    repeats: Table | None = None
    """The rows that name a part once per fleet, in the columns of the table that they stand for."""
    what_ifs: tuple[str, ...] = ()
    """What was scaled, in words."""
    demand_factor: Floats | float = 1.0
    """The what-if factor on each part's history and overhauls, which have no column to scale."""
    assumed: tuple[Assumption, ...] = ()
    """The suggested answers that were taken under `--yes`."""

    def setting_fault(self, name: str, message: str) -> Fault:
        """A fault in a setting, named by where it was given."""
        place = self.setting_places.get(name, Fault("", table=f"setting {name}"))
        return replace(place, message=message)

    def require_own_demand(self) -> None:
        """Refuse to replay a history whose demand a what-if has scaled."""
        if np.any(self.demand_factor != 1):
            raise InputError("A history can only be replayed as it was. Leave out demand*=.")

    @property
    def unset_purchase_caps(self) -> list[PurchaseCap]:
        return [name for name in get_args(PurchaseCap) if self.settings[name] is None]

    def with_setting(self, name: str, value: Any) -> "Problem":
        return replace(self, settings={**self.settings, name: value})

    def with_column(self, table: str, name: str, values: Floats) -> "Problem":
        changed = self.tables[table].with_columns({name: values})
        return replace(self, tables={**self.tables, table: changed})

    def without_stock(self) -> "Problem":
        """The same problem with nothing owned."""
        emptied = {
            name: table.with_columns({"owned": np.zeros(len(table))})
            for name, table in self.tables.items()
            if "owned" in table.columns
        }
        return replace(self, tables={**self.tables, **emptied})

    def without_pins(self) -> "Problem | None":
        """The same problem with `min_stock` and `max_stock` left blank; None if it has neither."""
        freed = {}
        for name, table in self.tables.items():
            pins = [pin for pin in PINS if pin in table.columns and table.given(pin).any()]
            if pins:
                blanks = {pin: np.full(len(table), np.nan) for pin in pins}
                freed[name] = table.with_columns(blanks)
        return replace(self, tables={**self.tables, **freed}) if freed else None
