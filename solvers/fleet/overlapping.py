"""The pricing of parts with scrap, waiting repairs and several demand states."""

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, positions_in
from evaluators.dual_index.overlap import OverlapEvaluator
from solvers.fleet.cheapest_policy import Subproblems
from solvers.fleet.lead_times import FoundPolicies, named
from solvers.fleet.scan.values import SAME
from solvers.fleet.threshold_boxes import Priced, StockRanges, ThresholdBoxes

SURE_WORK = 3e7
"""Work is counted in updates of a probability. With this much, each call seeks the exact answer."""
MOST_WORK = 6e8
"""The most work of a call, on average. It then returns a lower bound beside its best policies."""
AMPLE_WORK, AMPLE_WORK_PER_PART = 8e9, 2e8
"""Once all calls together have done this much work, each further call is allowed ever less."""
EXACT, ROUGHEST = 1e-10, 0.02
"""The least and the most relative gap between a part's best policy and its lower bound that a call
aims for. After its sure work, the aim is the square of the relative change in the part's prices."""
WORTH_SPLITTING = 0.1
"""The share of a bounded box's doubt that must come from its range of expedited rates."""


class Overlapping:
    """Prices exactly where the work allows, and otherwise says how much it may have missed."""

    def __init__(self, evaluator: OverlapEvaluator, never: Flags) -> None:
        self._evaluator, self._never = evaluator, never
        self._boxes: ThresholdBoxes | None = None
        self._last_prices = np.zeros((len(never), 4))
        self._allowed_work = 0.0

    def cheapest(self, problems: Subproblems, start: Ints | None) -> FoundPolicies:
        tree = self._opened()
        priced = self._refined(tree, problems, self._tolerance(problems), None)
        part = tree.boxes.part
        order = np.lexsort((-tree.boxes.named.sum(axis=1), priced.value, part))
        best = order[np.diff(part[order], prepend=-1) > 0]
        # No stock keeps a part's fill rate only where its rules are too large to evaluate exactly.
        stock = np.where(priced.value[best] < np.inf, priced.stock[best], problems.highest)
        found = self._policies(tree, problems, best, stock)
        doubts = _values(problems, found) - self._by_part(priced.bound)
        return found._replace(doubts=doubts.clip(0))

    def within(
        self, problems: Subproblems, cheapest: FoundPolicies, ceilings: Floats, most: int
    ) -> tuple[FoundPolicies, Floats]:
        """Policies up to the ceilings, and the value up to which the list is whole."""
        tree = self._opened()
        loose = ceilings + SAME * np.abs(ceilings.clip(-1e300))
        priced = self._refined(tree, problems, np.zeros(len(ceilings)), (loose, most))
        unlisted = np.where(tree.is_open | tree.is_bounded, priced.bound, np.inf)
        floors = np.minimum(ceilings, self._by_part(unlisted))

        boxes = np.flatnonzero(priced.value <= loose[tree.boxes.part])
        part, ranges = tree.boxes.part[boxes], tree.stock_ranges(problems, boxes)
        pack, best = problems.pack_size[part], priced.stock[boxes]
        useful = np.maximum(tree.boxes.at_low[boxes, 1] + pack - 2, best)
        last = np.where(problems.more_is_wanted[part], ranges.last, np.minimum(ranges.last, useful))
        first = np.maximum(best - most * pack, ranges.first)
        counts = (np.minimum(best + most * pack, last) - first) // pack + 1
        for rest in (ranges.first, first - pack), (first + counts * pack, last):
            np.minimum.at(floors, part, tree.least_at_low(problems, boxes, StockRanges(*rest))[0])

        row = np.repeat(np.arange(len(boxes)), counts)
        stock = first[row] + pack[row] * positions_in(0 * counts, counts)
        listed = self._policies(tree, problems, boxes[row], stock)
        value = _values(problems, listed)
        is_allowed = listed.measures[:, 2] <= problems.most_unfilled[listed.part] + SAME
        kept = np.flatnonzero(is_allowed & (value <= loose[listed.part]))
        keys = np.column_stack([listed.part, listed.policies])[kept]
        kept = kept[np.unique(keys, axis=0, return_index=True)[1]]
        kept = kept[np.lexsort((value[kept], listed.part[kept]))]
        part = listed.part[kept]
        is_beyond = np.arange(len(kept)) - np.searchsorted(part, part) >= max(most, 1)
        np.minimum.at(floors, part[is_beyond], value[kept[is_beyond]])
        kept = kept[~is_beyond]
        return FoundPolicies(part[~is_beyond], listed.policies[kept], listed.measures[kept]), floors

    def measured(self, parts: Ints, policies: Ints) -> Floats:
        return self._evaluator.measure(parts, policies)[:, [0, 2, 1]]

    def _opened(self) -> ThresholdBoxes:
        """Each call gets its share of work, less what the last one took beyond that."""
        if self._boxes is None:
            self._boxes = ThresholdBoxes(self._evaluator, self._never)
        elif self._boxes.work >= self._allowed_work:
            self._boxes.add_highest_rules()
        spent = self._boxes.work / (AMPLE_WORK + AMPLE_WORK_PER_PART * len(self._never))
        self._allowed_work = min(self._allowed_work, self._boxes.work) + MOST_WORK / (1 + spent**4)
        return self._boxes

    def _tolerance(self, problems: Subproblems) -> Floats:
        """Early rounds, whose prices are far from the last ones, need no exact answer."""
        prices = np.column_stack(problems[:4])
        size = np.maximum(np.abs(prices), np.abs(self._last_prices))
        change = (np.abs(prices - self._last_prices) / np.where(size > 0, size, 1.0)).max(axis=1)
        self._last_prices = prices
        return np.asarray(np.clip(change**2, EXACT, ROUGHEST))

    def _refined(
        self,
        tree: ThresholdBoxes,
        problems: Subproblems,
        tolerance: Floats,
        listing: tuple[Floats, int] | None,
    ) -> Priced:
        """Split the boxes that may hold a cheaper policy, or one below the ceiling of a listing.

        Those go first that leave the most doubt for their work.
        """
        priced, sure_work = tree.priced(problems, np.arange(len(tree))), tree.work + SURE_WORK
        while True:
            boxes, best = tree.boxes, self._by_part(priced.value)
            if listing is None:
                size = np.abs(np.nan_to_num(best, posinf=0.0)) + np.abs(problems.stock_price)
                target = best - size * (EXACT if tree.work < sure_work else tolerance)
            else:
                ceilings, most = listing
                found = np.bincount(boxes.part, priced.value <= ceilings[boxes.part], len(best))
                target = np.where(found < most, ceilings, -np.inf)
            is_doubtful = _can_gain(tree, problems, priced) & (priced.bound < target[boxes.part])
            if not is_doubtful.any() or tree.work >= self._allowed_work:
                return priced
            doubt = np.zeros(len(tree))
            np.subtract(target[boxes.part], priced.bound, out=doubt, where=is_doubtful)
            which = np.flatnonzero(is_doubtful & (2 * doubt >= -self._by_part(-doubt)[boxes.part]))
            which = which[np.argsort(-doubt[which] / boxes.updates[which], kind="stable")]
            left = (sure_work if tree.work < sure_work else self._allowed_work) - tree.work
            which = which[: 1 + np.searchsorted(np.cumsum(boxes.updates[which]), left / 2)]
            tree.split(which)
            changed = np.concatenate([which, np.arange(len(priced.value), len(tree))])
            priced = Priced._make(np.resize(column, len(tree)) for column in priced)
            for column, values in zip(priced, tree.priced(problems, changed), strict=True):
                column[changed] = values

    def _by_part(self, values: Floats) -> Floats:
        """The least over each part's boxes."""
        assert self._boxes is not None
        least = np.full(len(self._never), np.inf)
        np.minimum.at(least, self._boxes.boxes.part, values)
        return least

    def _policies(
        self, tree: ThresholdBoxes, problems: Subproblems, boxes: Ints, stock: Ints
    ) -> FoundPolicies:
        policies = np.column_stack([stock, tree.boxes.named[boxes]])
        found = FoundPolicies(tree.boxes.part[boxes], policies, tree.measures(boxes, stock))
        return named(self._evaluator.tables, problems, found)


def _can_gain(tree: ThresholdBoxes, problems: Subproblems, priced: Priced) -> Flags:
    """The boxes that are worth splitting. That does not close the gap between a rule's bounds."""
    boxes = tree.boxes
    spread = boxes.most_expedited - boxes.least_expedited
    at_stake = np.abs(problems.expediting_price[boxes.part]) * spread
    is_coarse = at_stake + WORTH_SPLITTING * priced.bound > WORTH_SPLITTING * priced.value
    return tree.is_open & (is_coarse | ~tree.is_bounded)


def _values(problems: Subproblems, found: FoundPolicies) -> Floats:
    part, prices = found.part, np.column_stack(problems[1:4])
    held = problems.stock_price[part] * (found.policies[:, 0] - problems.lowest[part])
    return np.asarray(held + (prices[part] * found.measures).sum(axis=1))
