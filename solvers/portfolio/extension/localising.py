"""Move a user's constraints on single parts, and the variables of single parts, into the pricers.

A *rule* is a constraint on the measures of one part, with at most one variable, a local one.
A variable is *local* if all such constraints that have it are of one part, and if its coefficients
in the objective and in the linking rows have one sign. For one binary variable of each part, they
may have both.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.extension.reading import Extension
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import Stocks
from solvers.portfolio.pricers.local_rules import PartRules

LARGEST_LOCAL_BOUND = 10.0
"""The pricer bounds a variable's cost by its value at the cheaper of its bounds. If that is further
from 0, the estimate is weak and the lists are long, so the variable stays in the master."""


class Localisation:
    """Sorts the added rows into rules and shared rows, and the variables into local and shared."""

    def __init__(self, extension: Extension) -> None:
        self._extension, rows, variables = extension, extension.rows, extension.variables
        entries = variables.matrix.tocoo()
        self._owner = owner = _sole(rows.row, rows.part, len(rows))
        has_part = owner[entries.row] >= 0
        sole_part = _sole(entries.col[has_part], owner[entries.row[has_part]], len(variables))
        self.is_of_one_part: Flags = sole_part >= 0
        """By variable, whether it can go to that part's pricer or not."""
        owner[np.bincount(entries.row, minlength=len(rows)) > 1] = -1
        in_rule = owner[entries.row] >= 0
        self.part = _sole(entries.col[in_rule], owner[entries.row[in_rule]], len(variables))
        """For each variable, the only part in whose rules it stands, or -1."""

        pulls = np.r_[entries.data[~in_rule], variables.cost]
        pulled = np.r_[entries.col[~in_rule], np.arange(len(variables))]
        wants_low, wants_high = (
            np.bincount(pulled, side, len(variables)) > 0 for side in (pulls > 0, pulls < 0)
        )
        self._sign = np.where(wants_high & ~wants_low, -1.0, 1.0)
        is_binary = variables.whole & (variables.upper - variables.lower == 1)
        self._has_either_sign = wants_low & wants_high & is_binary
        self._has_either_sign[self._has_either_sign] = (
            _numbered(self.part[self._has_either_sign]) == 0
        )
        is_settled = self._has_either_sign | ~(wants_low & wants_high)
        best = np.where(wants_low, variables.lower, np.where(wants_high, variables.upper, 0.0))
        self.is_local: Flags = (self.part >= 0) & is_settled & (np.abs(best) <= LARGEST_LOCAL_BOUND)
        self._origin = np.where(self.is_local, best, 0.0)
        """A local variable is this + its sign x a further measure of its part."""
        self.is_rule: Flags = owner >= 0
        self.is_rule[entries.row[~self.is_local[entries.col]]] = False
        self._place = np.zeros(len(variables), np.int64)
        self._place[self.is_local] = _numbered(self.part[self.is_local])
        self.width = int(self._place.max(initial=0)) + 1
        """The number of further measures."""

    def part_rules(self, tops: Stocks) -> PartRules:
        """`tops` are the stocks of which some row may want more than the pricers offer."""
        rows, variables = self._extension.rows, self._extension.variables
        parts, measures = self._extension.weights.shape
        owner, number = self._owner, np.zeros(len(rows), np.int64)
        number[self.is_rule] = _numbered(owner[self.is_rule])
        shape = parts, number.max() + 1
        coefficient, level, factor = np.zeros((*shape, measures)), np.zeros(shape), np.zeros(shape)
        terms = rows.where(self.is_rule[rows.row])
        coefficient[terms.part, number[terms.row], terms.measure] = terms.coefficient
        level[owner[self.is_rule], number[self.is_rule]] = self._levels()[self.is_rule]
        entries, variable = (variables.matrix * self.is_rule[:, None]).tocoo(), np.zeros(shape, int)
        entries.eliminate_zeros()
        at = owner[entries.row], number[entries.row]
        factor[at], variable[at] = entries.data * self._sign[entries.col], self._place[entries.col]

        bounds = (np.array([variables.lower, variables.upper]) - self._origin) * self._sign
        by_variable = np.vstack([np.sort(bounds, axis=0), variables.whole, self._has_either_sign])
        lower, upper, whole, has_either_sign = table = np.zeros((4, parts, self.width))
        table[:, self.part[self.is_local], self._place[self.is_local]] = by_variable[
            :, self.is_local
        ]
        top = np.full((parts, np.max(tops.position, initial=0) + 1), -1)
        top[tops.part, tops.position] = tops.most
        flags = whole > 0, has_either_sign > 0
        return PartRules(coefficient, level, variable, factor, lower, upper, *flags, top)

    def rows(self) -> LimitRows:
        """The added rows, in which the local variables are now measures."""
        rows = self._extension.rows
        terms = (self._extension.variables.matrix @ self._onto_measures()).tocoo()
        part, place = np.divmod(terms.col.astype(np.int64), self.width)
        return replace(
            rows,
            level=self._levels(),
            row=np.r_[rows.row, terms.row],
            part=np.r_[rows.part, part],
            measure=np.r_[rows.measure, self._extension.weights.shape[1] + place],
            coefficient=np.r_[rows.coefficient, terms.data],
        )

    def objective(self) -> tuple[Floats, float]:
        """Its weights by part and measure, and its constant."""
        extension, cost = self._extension, self._extension.variables.cost
        further = np.reshape(cost @ self._onto_measures(), (-1, self.width))
        constant = extension.constant + float(cost @ self._origin)
        return np.hstack([extension.weights, further]), constant

    def values(self, further: Floats) -> Floats:
        """Each local variable's value, given a plan's further measures, and 0 for the others."""
        return np.asarray(self._origin + self._onto_measures() @ further.ravel())

    def _levels(self) -> Floats:
        return np.asarray(
            self._extension.rows.level - self._extension.variables.matrix @ self._origin
        )

    def _onto_measures(self) -> sparse.csr_array:
        own = np.flatnonzero(self.is_local)
        entries = self._sign[own], (own, self.part[own] * self.width + self._place[own])
        return sparse.csr_array(
            entries, (len(self.part), len(self._extension.weights) * self.width)
        )


def _sole(keys: Ints, values: Ints, count: int) -> Ints:
    """For each of so many keys, the value of all its entries; -1 if they differ, or it has none."""
    least, most = np.full(count, np.iinfo(np.int64).max), np.full(count, -1)
    np.minimum.at(least, keys, values)
    np.maximum.at(most, keys, values)
    return np.where(least == most, most, -1)


def _numbered(keys: Ints) -> Ints:
    """Number the entries of each key from 0."""
    order, number = np.argsort(keys, kind="stable"), np.zeros(len(keys), np.int64)
    number[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return number
