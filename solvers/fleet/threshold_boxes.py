"""Pricing by branch and bound over thresholds, for the parts of `dual_index/overlap.py`.

Raising any threshold leaves more repairs waiting on every sample path. So over a box of thresholds,
the backorders and the unmet demand at each stock are least at the lowest corner, and the expedited
rate is least at the highest. That bounds the priced value of the whole box, for duals of any sign.

A rule takes a millisecond or more to evaluate, and then gives the measures at every stock. So a
part's boxes are kept from one pricing round to the next, and split only where the duals require it.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Floats2, Ints, Ints2
from evaluators.dual_index.chain import UNREACHED
from evaluators.dual_index.overlap import Curves, OverlapEvaluator
from evaluators.jit.decorators import kernel
from solvers.fleet.bisection import first_that
from solvers.fleet.scan.values import SAME
from solvers.fleet.subproblems import Subproblems

RULE_OVERHEAD = 2e5
"""The fixed work of evaluating a rule, expressed in updates of a probability."""
UNKNOWN = -1


@dataclass
class Boxes:
    """Boxes of thresholds, by box. A part's boxes hold all its rules, and may overlap."""

    part: Ints
    low: Ints
    high: Ints
    canonical: Ints
    """The lowest corner, with the part's `reach` in place of a threshold that is never reached."""
    most_expedited: Floats
    least_expedited: Floats
    """The expedited rates at the lowest and at the highest corner."""
    at_low: Ints
    below_low: Ints
    at_high: Ints
    """The start and length of three pairs of curves, which give the backorders and the unfilled
    share by stock: upper and lower bounds for the lowest corner, and upper bounds for the highest.
    The bounds coincide where a rule is evaluated exactly."""
    updates: Floats
    """The work of evaluating the lowest corner."""


class BoxValues(NamedTuple):
    """By box: the least value of its lowest corner, the stock that has it, and the box's bound."""

    value: Floats
    stock: Ints
    bound: Floats


class ThresholdBoxes:
    def __init__(self, evaluator: OverlapEvaluator, never_expedited: Flags) -> None:
        self._evaluator, tables = evaluator, evaluator.tables
        self._curves, self._rows = np.empty((1024, 2)), 0
        self._spans: dict[int, tuple[int, int]] = {}
        self._has_highest_rules = False
        self.work = 0.0
        """The updates that all evaluations so far have taken."""
        self._highest = tables.reach[:, None] * (tables.rates > 0)
        lowest = self._highest * never_expedited[:, None]
        self.boxes = self._built(_all(lowest), lowest, self._highest)

    def __len__(self) -> int:
        return len(self.boxes.part)

    @property
    def is_open(self) -> Flags:
        """The boxes whose rules differ: in the mean number of waiting repairs, or in the share of
        repairs that are expedited."""
        boxes, tables = self.boxes, self._evaluator.tables
        scale = np.maximum(tables.mean_wait, 1 / (tables.rates * tables.shares).sum(axis=1))
        return (boxes.most_expedited - boxes.least_expedited) * scale[boxes.part] > UNREACHED

    @property
    def is_inexact(self) -> Flags:
        """The boxes whose lowest corner is too large to evaluate exactly."""
        return np.asarray((self.boxes.at_low != self.boxes.below_low).any(axis=1))

    def add_highest_rules(self) -> None:
        """Add each part's rule that never expedites as a box of its own. Splitting would reach it
        last, and a limit on expediting may need it."""
        if not self._has_highest_rules:
            self._has_highest_rules = True
            self._append(self._built(_all(self._highest), self._highest, self._highest))

    def split(self, which: Ints) -> None:
        """Cut each of these boxes in two, across the threshold that changes its expedited rate most
        and where that change is half made. The upper halves are appended."""
        boxes, rates = self.boxes, self._evaluator.expedited_rates
        part, low, high, each = boxes.part[which], boxes.low[which], boxes.high[which], _all(which)
        raised = np.full(low.shape, np.inf)
        for axis in range(low.shape[1]):
            some = np.flatnonzero(low[:, axis] < high[:, axis])
            raised[some, axis] = rates(part[some], _with(low[some], axis, high[some, axis]))
        axes = raised.argmin(axis=1)
        halfway = (boxes.most_expedited[which] + raised[each, axes]) / 2

        def is_past_halfway(some: Ints, threshold: Ints) -> Flags:
            return rates(part[some], _with(low[some], axes[some], threshold)) <= halfway[some]

        cut = first_that(is_past_halfway, low[each, axes] + 1, high[each, axes])
        upper = self._built(part, _with(low, axes, cut), high)
        upper.at_high = boxes.at_high[which]
        boxes.high[which], boxes.at_high[which] = _with(high, axes, cut - 1), UNKNOWN
        boxes.least_expedited[which] = rates(part, boxes.high[which])
        self._append(upper)

    def stock_ranges(self, problems: Subproblems, which: Ints) -> tuple[Ints, Ints]:
        """Each box's first and last stock. Under `up_to_stock`, it covers the lowest corner."""
        part = self.boxes.part[which]
        first = problems.min_stock[part]
        if problems.up_to_stock:
            needed = self.boxes.low[which].max(axis=1) * ~problems.never_expedited[part]
            needed = np.maximum(needed, first)
            first = needed + (first - needed) % problems.pack_size[part]
        return first, problems.max_stock[part]

    def priced(self, problems: Subproblems, which: Ints) -> BoxValues:
        boxes, part = self.boxes, self.boxes.part[which]
        wants_worse = np.column_stack([problems.backorder_dual, problems.unfilled_dual])[part] < 0
        for box in which[wants_worse.any(axis=1) & (boxes.at_high[which, 0] == UNKNOWN)].tolist():
            rule = self._evaluator.rule(int(boxes.part[box]), boxes.high[box])
            boxes.at_high[box] = self._stored(rule.most, rule.updates)
        below, ranges = boxes.below_low[which], self.stock_ranges(problems, which)
        spans = [np.where(wants_worse[:, [m]], boxes.at_high[which], below) for m in range(2)]
        dual = problems.expediting_dual[part]
        rate = np.where(dual < 0, boxes.most_expedited[which], boxes.least_expedited[which])
        bound = self._least(problems, part, np.hstack([*spans, below]), ranges)[0] + dual * rate
        return BoxValues(*self.least_at_low(problems, which, ranges), bound)

    def least_at_low(
        self, problems: Subproblems, which: Ints, ranges: tuple[Ints, Ints]
    ) -> tuple[Floats, Ints]:
        """The least value of each box's lowest corner within these stocks, and where it is."""
        boxes, part = self.boxes, self.boxes.part[which]
        value, stock = self._least(problems, part, np.tile(boxes.at_low[which], 3), ranges)
        return value + problems.expediting_dual[part] * boxes.most_expedited[which], stock

    def measures(self, which: Ints, stock: Ints) -> Floats:
        """The backorders, expedited rate and unfilled share of these boxes' lowest corners."""
        start, length = self.boxes.at_low[which].T
        backorders, unfilled = self._curves[start + np.minimum(stock, length - 1)].T
        return np.column_stack([backorders, self.boxes.most_expedited[which], unfilled])

    def _least(
        self, problems: Subproblems, part: Ints, spans: Ints, ranges: tuple[Ints, Ints]
    ) -> tuple[Floats, Ints]:
        value, stock = np.empty(len(part)), np.empty(len(part), np.int64)
        _least_values(self._curves, problems, part, spans, *ranges, value, stock)
        return value, stock

    def _built(self, parts: Ints, low: Ints, high: Ints) -> Boxes:
        rules = list(map(self._evaluator.rule, parts.tolist(), low))
        at_low = [self._stored(rule.most, rule.updates) for rule in rules]
        below_low = [self._stored(rule.least, 0.0) for rule in rules]
        return Boxes(
            parts,
            low.copy(),
            high.copy(),
            np.array([rule.thresholds for rule in rules], np.int64).reshape(low.shape),
            np.array([rule.expedited_rate for rule in rules]),
            self._evaluator.expedited_rates(parts, high),
            np.array(at_low, np.int64).reshape(-1, 2),
            np.array(below_low, np.int64).reshape(-1, 2),
            np.full((len(parts), 2), UNKNOWN),
            np.array([rule.updates + RULE_OVERHEAD for rule in rules]),
        )

    def _append(self, other: Boxes) -> None:
        names = [each.name for each in fields(Boxes)]
        pairs = ([getattr(self.boxes, name), getattr(other, name)] for name in names)
        self.boxes = Boxes(*map(np.concatenate, pairs))

    def _stored(self, curves: Curves, updates: float) -> tuple[int, int]:
        """The first row and the length of these curves in the one array that the kernel reads."""
        if id(curves) not in self._spans:  # The evaluator keeps them, so no id is used again.
            length = len(curves.backorders)
            if self._rows + length > len(self._curves):
                self._curves = np.resize(self._curves, (3 * (self._rows + length) // 2, 2))
            self._curves[self._rows : self._rows + length] = np.transpose(curves)
            self._spans[id(curves)] = self._rows, length
            self._rows, self.work = self._rows + length, self.work + updates + RULE_OVERHEAD
        return self._spans[id(curves)]


def _all(values: Ints) -> Ints:
    return np.arange(len(values))


def _with(rules: Ints, axes: Ints | int, thresholds: Ints) -> Ints:
    """The rules with one threshold of each replaced."""
    changed = rules.copy()
    changed[_all(rules), axes] = thresholds
    return changed


@kernel
def _least_values(
    curves: Floats2,
    problems: Subproblems,
    parts: Ints,
    spans: Ints2,
    first: Ints,
    last: Ints,
    values: Floats,
    stocks: Ints,
) -> None:
    """The least priced stock, backorders and unmet demand over each range of stocks.

    A row of `spans` has the start and length of three curves: for the backorders, for the unmet
    demand, and for the part's own fill rate. The value is infinite if no stock keeps that.
    """
    for row in range(len(parts)):
        part, stock = parts[row], first[row]
        dual, pack = problems.stock_dual[part], problems.pack_size[part]
        end = max(spans[row, 1], spans[row, 3], spans[row, 5])
        values[row], stocks[row] = np.inf, stock
        while stock <= last[row]:
            backorders = curves[spans[row, 0] + min(stock, spans[row, 1] - 1), 0]
            unfilled = curves[spans[row, 2] + min(stock, spans[row, 3] - 1), 1]
            own = curves[spans[row, 4] + min(stock, spans[row, 5] - 1), 1]
            value = dual * (stock - problems.min_stock[part])
            value += problems.backorder_dual[part] * backorders
            value += problems.unfilled_dual[part] * unfilled
            if value < values[row] and own <= problems.max_unfilled[part] + SAME:
                values[row], stocks[row] = value, stock
            # Beyond the curves only the value of the stock changes, so only the last can be better.
            stock += pack if stock < end else max((last[row] - stock) // pack, 1) * pack
