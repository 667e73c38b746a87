"""The pricer for parts with scrap, waiting repairs and several demand states.

It solves `subproblems.py` by best-first branch and bound on the tree of `threshold_boxes.py`.
"""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, positions_in
from evaluators.dual_index.overlap import OverlapEvaluator
from solvers.fleet.scan.values import SAME
from solvers.fleet.subproblems import (
    FoundPolicies,
    Subproblems,
    value_terms,
    with_canonical_thresholds,
)
from solvers.fleet.threshold_boxes import BoxValues, ThresholdBoxes

EXACT_WORK = 3e7
"""Each call seeks the exact optimum for this much work, counted in updates of a probability."""
MOST_WORK = 6e8
"""The most work of a call, on average. It then returns its best policies and a lower bound."""
AMPLE_WORK, AMPLE_WORK_PER_PART = 8e9, 2e8
"""Once all calls together have done this much work, each further call is allowed ever less."""
EXACT, LOOSEST = 1e-10, 0.02
"""The least and the most relative gap that a call aims for. After `EXACT_WORK`, the aim is the
square of the relative change in the part's duals since the last call."""
WORTH_SPLITTING = 0.1
"""An inexact box is split only if its range of expedited rates causes this share of its gap."""


class OverlapPricer:
    """Prices exactly where the work allows, and otherwise reports the remaining gap."""

    def __init__(self, evaluator: OverlapEvaluator, never_expedited: Flags) -> None:
        self._evaluator, self._never_expedited = evaluator, never_expedited
        self._boxes: ThresholdBoxes | None = None
        self._last_duals = np.zeros((len(never_expedited), 4))
        self._allowed_work = 0.0

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        tree = self._start_call()
        priced = self._refined(tree, problems, self._tolerance(problems), None)
        part = tree.boxes.part
        order = np.lexsort((-tree.boxes.canonical.sum(axis=1), priced.value, part))
        best = order[np.diff(part[order], prepend=-1) > 0]
        # No stock keeps a part's fill rate only where its rules are too large to evaluate exactly.
        stock = np.where(priced.value[best] < np.inf, priced.stock[best], problems.max_stock)
        found = self._policies(tree, problems, best, stock)
        gaps = value_terms(problems, found).sum(axis=1) - self._by_part(priced.bound)
        return found._replace(gaps=gaps.clip(0))

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, cutoffs: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        """Policies up to the cutoffs, and the value up to which the list is complete."""
        tree = self._start_call()
        loose = cutoffs + SAME * np.abs(cutoffs.clip(-1e300))
        priced = self._refined(tree, problems, np.zeros(len(cutoffs)), (loose, most))
        unlisted = np.where(tree.is_open | tree.is_inexact, priced.bound, np.inf)
        lower_bounds = np.minimum(cutoffs, self._by_part(unlisted))

        boxes = np.flatnonzero(priced.value <= loose[tree.boxes.part])
        part, (lowest, highest) = tree.boxes.part[boxes], tree.stock_ranges(problems, boxes)
        pack, best = problems.pack_size[part], priced.stock[boxes]
        useful = np.maximum(tree.boxes.at_low[boxes, 1] + pack - 2, best)
        last = np.where(problems.wants_stock[part], highest, np.minimum(highest, useful))
        first = np.maximum(best - most * pack, lowest)
        counts = (np.minimum(best + most * pack, last) - first) // pack + 1
        for rest in (lowest, first - pack), (first + counts * pack, last):
            np.minimum.at(lower_bounds, part, tree.least_at_low(problems, boxes, rest)[0])

        row = np.repeat(np.arange(len(boxes)), counts)
        stock = first[row] + pack[row] * positions_in(0 * counts, counts)
        listed = self._policies(tree, problems, boxes[row], stock)
        value = value_terms(problems, listed).sum(axis=1)
        is_allowed = listed.measures[:, 2] <= problems.max_unfilled[listed.part] + SAME
        kept = np.flatnonzero(is_allowed & (value <= loose[listed.part]))
        keys = np.column_stack([listed.part, listed.policies])[kept]
        kept = kept[np.unique(keys, axis=0, return_index=True)[1]]
        kept = kept[np.lexsort((value[kept], listed.part[kept]))]
        part = listed.part[kept]
        is_beyond = np.arange(len(kept)) - np.searchsorted(part, part) >= max(most, 1)
        np.minimum.at(lower_bounds, part[is_beyond], value[kept[is_beyond]])
        kept = kept[~is_beyond]
        return FoundPolicies(
            part[~is_beyond], listed.policies[kept], listed.measures[kept]
        ), lower_bounds

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        return self._evaluator.measure(parts, policies)[:, [0, 2, 1]]

    def _start_call(self) -> ThresholdBoxes:
        """Return the tree, and allow this call its work, less what the last call overspent."""
        if self._boxes is None:
            self._boxes = ThresholdBoxes(self._evaluator, self._never_expedited)
        elif self._boxes.work >= self._allowed_work:
            self._boxes.add_highest_rules()
        spent = self._boxes.work / (AMPLE_WORK + AMPLE_WORK_PER_PART * len(self._never_expedited))
        self._allowed_work = min(self._allowed_work, self._boxes.work) + MOST_WORK / (1 + spent**4)
        return self._boxes

    def _tolerance(self, problems: Subproblems) -> Floats:
        """The relative gap to aim for. Rounds whose duals still move need no exact answer."""
        duals = np.column_stack(problems[:4])
        size = np.maximum(np.abs(duals), np.abs(self._last_duals))
        change = (np.abs(duals - self._last_duals) / np.where(size > 0, size, 1.0)).max(axis=1)
        self._last_duals = duals
        return np.asarray(np.clip(change**2, EXACT, LOOSEST))

    def _refined(
        self,
        tree: ThresholdBoxes,
        problems: Subproblems,
        tolerance: Floats,
        listing: tuple[Floats, int] | None,
    ) -> BoxValues:
        """Split the boxes that may hold a cheaper policy, or one below the cutoff of a listing.

        The boxes with the largest gap for their work are split first.
        """
        priced, exact_work = tree.priced(problems, np.arange(len(tree))), tree.work + EXACT_WORK
        while True:
            boxes, best = tree.boxes, self._by_part(priced.value)
            if listing is None:
                size = np.abs(np.nan_to_num(best, posinf=0.0)) + np.abs(problems.stock_dual)
                target = best - size * (EXACT if tree.work < exact_work else tolerance)
            else:
                cutoffs, most = listing
                found = np.bincount(boxes.part, priced.value <= cutoffs[boxes.part], len(best))
                target = np.where(found < most, cutoffs, -np.inf)
            is_unpruned = _is_worth_splitting(tree, problems, priced) & (
                priced.bound < target[boxes.part]
            )
            if not is_unpruned.any() or tree.work >= self._allowed_work:
                return priced
            gap = np.zeros(len(tree))
            np.subtract(target[boxes.part], priced.bound, out=gap, where=is_unpruned)
            which = np.flatnonzero(is_unpruned & (2 * gap >= -self._by_part(-gap)[boxes.part]))
            which = which[np.argsort(-gap[which] / boxes.updates[which], kind="stable")]
            left = (exact_work if tree.work < exact_work else self._allowed_work) - tree.work
            which = which[: 1 + np.searchsorted(np.cumsum(boxes.updates[which]), left / 2)]
            tree.split(which)
            changed = np.concatenate([which, np.arange(len(priced.value), len(tree))])
            priced = BoxValues._make(np.resize(column, len(tree)) for column in priced)
            for column, values in zip(priced, tree.priced(problems, changed), strict=True):
                column[changed] = values

    def _by_part(self, values: Floats) -> Floats:
        """The least over each part's boxes."""
        assert self._boxes is not None
        least = np.full(len(self._never_expedited), np.inf)
        np.minimum.at(least, self._boxes.boxes.part, values)
        return least

    def _policies(
        self, tree: ThresholdBoxes, problems: Subproblems, boxes: Ints, stock: Ints
    ) -> FoundPolicies:
        policies = np.column_stack([stock, tree.boxes.canonical[boxes]])
        found = FoundPolicies(tree.boxes.part[boxes], policies, tree.measures(boxes, stock))
        return with_canonical_thresholds(self._evaluator.tables, problems, found)


def _is_worth_splitting(tree: ThresholdBoxes, problems: Subproblems, priced: BoxValues) -> Flags:
    """Splitting cannot close the part of a gap that comes from evaluating a rule inexactly."""
    boxes = tree.boxes
    spread = boxes.most_expedited - boxes.least_expedited
    at_stake = np.abs(problems.expediting_dual[boxes.part]) * spread
    is_coarse = at_stake + WORTH_SPLITTING * priced.bound > WORTH_SPLITTING * priced.value
    return tree.is_open & (is_coarse | ~tree.is_inexact)
