"""Limits as sparse rows over the measures of parts.

With m[i, k] the measure k of part i's policy, row r asks that

    the sum over i and k of a[r, i, k] m[i, k]  <=  level[r],    or  >=  level[r] for a minimum.

A fleet's backorders, a shop's load, a budget and a part that several fleets share are all rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, Self

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.problem import NO_LIMIT, sum_by_limit
from solvers.result import exceeds


@dataclass(frozen=True)
class LimitRows:
    """`row`, `part`, `measure` and `coefficient` hold the entries of a, in any order."""

    level: Floats
    is_minimum: Flags
    row: Ints
    part: Ints
    measure: Ints
    coefficient: Floats

    @classmethod
    def over(
        cls,
        measure: int | Ints,
        level: Floats,
        row: Ints,
        coefficient: float | Floats = 1.0,
        *,
        part: Ints | None = None,
        is_minimum: bool = False,
    ) -> Self:
        """Rows in which each part counts once, or not at all where its `row` is `NO_LIMIT`.

        With `part`, the entries are for those parts, which may repeat.
        """
        part = np.arange(len(row)) if part is None else part
        entries = np.broadcast_arrays(row, part, measure, np.asarray(coefficient, float))
        counts = row != NO_LIMIT
        return cls(level, np.full(len(level), is_minimum), *(each[counts] for each in entries))

    @classmethod
    def totals_of(cls, measures: Ints, level: Floats, parts: int) -> Self:
        """A row for each of these measures, in which all parts count."""
        part, row = np.divmod(np.arange(parts * len(level)), len(level))
        return cls.over(measures[row], level, row, part=part)

    def __len__(self) -> int:
        return len(self.level)

    def __add__(self, other: Self) -> Self:
        """These rows, and then the other's."""
        return self.stacked([self, other])

    @classmethod
    def stacked(cls, pieces: Sequence[Self]) -> Self:
        starts = accumulate(map(len, pieces), initial=0)
        shifted = [
            replace(each, row=each.row + at) for each, at in zip(pieces, starts, strict=False)
        ]
        return cls(
            *map(np.concatenate, zip(*(vars(each).values() for each in shifted), strict=True))
        )

    def only(self, rows: Flags) -> Self:
        """With only these rows in force. The others keep their place, but are empty."""
        return replace(self.where(rows[self.row]), level=np.where(rows, self.level, 0.0))

    def take(self, rows: Flags) -> Self:
        """Only these rows, numbered anew."""
        kept = self.where(rows[self.row])
        row = (np.cumsum(rows) - 1)[kept.row]
        return replace(kept, level=self.level[rows], is_minimum=self.is_minimum[rows], row=row)

    def where(self, kept: Flags) -> Self:
        """The same rows with only these of their entries."""
        if kept.all():
            return self
        entries: list[Any] = [self.row, self.part, self.measure, self.coefficient]
        return type(self)(self.level, self.is_minimum, *(column[kept] for column in entries))

    def on(self, measure: int) -> Self:
        return self.where(self.measure == measure)

    def of_parts(self, parts: Ints) -> Self:
        """With the entries of only these parts, given in rising order, which are numbered anew."""
        kept = self.where(np.isin(self.part, parts))
        return replace(kept, part=np.searchsorted(parts, kept.part))

    @property
    def sign(self) -> Floats:
        """By row, the factor that makes it a <= row, which is -1 for a minimum."""
        return np.where(self.is_minimum, -1.0, 1.0)

    @property
    def signed(self) -> Floats:
        """The coefficients once every row is a <= row."""
        return self.sign[self.row] * self.coefficient

    def sum_by_row(self, per_entry: Floats) -> Floats:
        return sum_by_limit(self.row, per_entry, len(self))

    def least_by_part(self, per_entry: Floats, parts: int) -> Floats:
        """The least of each part's entries, or infinity if it has none."""
        least = np.full(parts, np.inf)
        np.minimum.at(least, self.part, per_entry)
        return least

    def values(self, measures: Floats) -> Floats:
        """Each row's sum for a plan with these measures, by part and measure."""
        return self.sum_by_row(self.coefficient * measures[self.part, self.measure])

    def allows(self, measures: Floats) -> bool:
        return not exceeds(self.sign * self.values(measures), self.sign * self.level).any()
