"""The pricer of `echelon`. To the portfolio, a family is one part and its stock is the policy.

At given duals, each family's pricing problem is

    minimise    the sum over its parts and sites of
                    stock cost + duals x (backorders, unfilled demand, -log availability)
    subject to  min_stock <= stock <= max_stock at each site,
                each owned spare is held somewhere, and the rules of `part_rules.py`.

`nested_search.py` solves it without the constraints on a part's total. Where its stock breaks one,
a multiplier (`moves.py`) and an enumeration (`enumeration.py`) restore it. Where the
enumeration runs out of work, `branching_bound.py` gives a bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import DEPOT
from solvers.echelon.block import Block, Workspace
from solvers.echelon.branching_bound import branching_bound
from solvers.echelon.moves import place_owned
from solvers.echelon.part_rules import round_totals
from solvers.echelon.separable_bound import separable_bound
from solvers.echelon.stock_lists import Enumerator
from solvers.echelon.tallies import Counted
from solvers.portfolio.pricing import COST, MeasuredPolicies, PricingResult

_OVERLISTING = 8
"""In a pooled block most stocks are dominated, so this many are listed for each that is wanted."""


@dataclass(frozen=True, kw_only=True)
class _SearchResult(PricingResult):
    is_searched: Flags
    """By family, whether the nested search came to its end."""
    rebate: Floats
    """By part, the multiplier of `moves.py`."""


@dataclass(frozen=True)
class EchelonPricer:
    """It is exact for each family whose search ends within its work. Others get a local optimum."""

    block: Block
    work: Floats
    size: Floats
    """By family, the work that its search may take, and the work that it is expected to take."""
    guesses: bool = False
    """Whether a local optimum's value stands in for its bound. If not, a weak bound is computed."""
    tolerance: float = 0.0
    """Exact searches are skipped as long as the families' bounds together lose at most this."""
    fallback: Ints | None = None
    """Where parts have rules of their own, a decision for each family that obeys them."""

    @property
    def shape(self) -> tuple[int, int]:
        block = self.block
        return len(block.spans), block.first_stock + 2 * block.places * block.by_site

    def measured(self, part: Ints, decision: Ints) -> Floats:
        return self.block.measured(part, decision)

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        block, (problem, owned_value) = self.block, self.block.subproblem(duals)
        space = Workspace.of(block, problem, start)
        earlier = block.flattened(space.stock)
        least = space.search(block.spans, work := self._work_after_tolerance(space))
        is_searched = least == math.inf
        if block.stocking.move_cost is not None:
            place_owned(block, space, work, least)
        rebate = problem.nodes["rebate"][:, DEPOT].copy()
        on_owned = np.bincount(block.family_of, rebate * block.stocking.owned.sum(axis=1))
        for family in np.flatnonzero(~is_searched & (not self.guesses)).tolist():
            if block.spans[family, 1] > block.spans[family, 0] + 1:
                separable = separable_bound(block, problem, family) + on_owned[family]
                least[family] = max(least[family], separable)
        policies = self._measured(np.arange(len(least)), block.flattened(space.stock))
        bound = np.minimum(least - owned_value, policies.value(duals))
        if self.fallback is not None:
            policies = self._allowed(space, duals, policies, [earlier, self.fallback])
        value = policies.value(duals)
        bound = np.where(self.guesses & ~is_searched, value, np.minimum(bound, value))
        is_proven = bool(is_searched.all()) or not self.guesses
        result = _SearchResult(policies, bound, is_proven, is_searched=is_searched, rebate=rebate)
        return self._with_best_totals(duals, result, is_searched & (bound < value))

    def _work_after_tolerance(self, space: Workspace) -> Floats:
        """Take the work from the families whose search adds least to the bound for its size."""
        spans, hard = self.block.spans, np.flatnonzero(np.isfinite(self.work))
        if not (self.tolerance and len(hard)):
            return self.work
        loss = -space.search(spans[hard], np.zeros(len(hard))) + space.values(spans[hard])
        order = np.argsort(loss / self.size[hard], kind="stable")
        work = self.work.copy()
        work[hard[order[np.cumsum(loss[order]) <= self.tolerance]]] = 0.0
        return work

    def _allowed(
        self, space: Workspace, duals: Floats, found: MeasuredPolicies, others: list[Ints]
    ) -> MeasuredPolicies:
        """Replace each stock that breaks a rule by its rounding or one of the `others`."""
        block = self.block
        is_broken = ~block.allows(space.problem, found.part, found.decision)
        if not (broken := np.flatnonzero(is_broken)).size:
            return found
        round_totals(space.problem, space.tree, block.rules, block.spans[broken], space.stock)
        rounded = block.flattened(space.stock)
        decision = np.concatenate([each[broken] for each in (rounded, *others)])
        family = np.tile(broken, 1 + len(others))
        is_allowed = block.allows(space.problem, family, decision)
        candidates = self._measured(family[is_allowed], decision[is_allowed])
        policies = MeasuredPolicies.joined([found.take(~is_broken), candidates])
        return policies.least(policies.value(duals))

    def _with_best_totals(
        self, duals: Floats, result: _SearchResult, is_open: Flags
    ) -> _SearchResult:
        """Close the gap that a rule on a total has left in these families, by an enumeration."""
        if not (families := np.flatnonzero(is_open)).size:
            return result
        decision, is_exact = result.policies.decision.copy(), np.zeros(len(is_open), bool)
        enumerator, owned_value = self._enumerator(duals, result)
        for family in families.tolist():
            is_exact[family], found = enumerator.best(family, 0.0)
            decision[family] = found[0] if len(found) else decision[family]
        best = self._measured(families, decision[families])
        policies = MeasuredPolicies.joined([result.policies, best])
        policies = policies.least(policies.value(duals))
        value = policies.value(duals)
        # The bound without order sizes and caps is far too weak to steer by, unlike that of moves.
        is_restricted = np.bincount(self.block.family_of, self.block.rules["is_restricted"]) > 0
        has_failed = is_open & ~is_exact & is_restricted
        is_guessed = has_failed & self.guesses
        bound = result.lower_bound.copy()
        for family in np.flatnonzero(has_failed & ~is_guessed).tolist():
            branched = branching_bound(self.block, enumerator.space, family, self.work[family])
            bound[family] = max(bound[family], branched - owned_value[family])
        bound = np.where(is_exact | is_guessed, value, np.minimum(bound, value))
        is_proven = result.is_proven and not is_guessed.any()
        searched = result.is_searched & ~has_failed
        return _SearchResult(policies, bound, is_proven, is_searched=searched, rebate=result.rebate)

    def _enumerator(self, duals: Floats, start: _SearchResult) -> tuple[Enumerator, Floats]:
        """An enumerator around these policies; and by family, the value of what is owned."""
        problem, owned_value = self.block.subproblem(duals)
        space = Workspace.of(self.block, problem, start.policies.decision)
        space.apply_rebate(start.rebate)
        return Enumerator(self.block, space, self.work), owned_value

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        assert isinstance(start, _SearchResult)
        block, wanted = self.block, np.flatnonzero(cutoffs >= start.lower_bound)
        (enumerator, owned_value), decision = (
            self._enumerator(duals, start),
            start.policies.decision,
        )
        listing = enumerator.new_list((_OVERLISTING if block.is_pooled else 2) * most + 2)
        value = start.policies.value(duals)
        rounding = 1e-12 * (np.abs(value) + np.abs(owned_value))
        slack, bound, is_proven, lists = cutoffs - value + rounding, cutoffs.copy(), True, []
        for family in wanted.tolist():
            reach, span, found = -math.inf, block.spans[family], decision[:0]
            if start.is_searched[family]:
                reach, found = enumerator.listed(listing, family, span, slack[family])
            if reach == -math.inf:
                near = enumerator.neighbours(listing, family, decision[family], slack[family])
                found = np.vstack([found, near])
            if reach == -math.inf and self.guesses and not start.is_searched[family]:
                is_proven = False
            elif reach < slack[family] - rounding[family] / 2:
                bound[family] = max(
                    value[family] + reach - rounding[family], start.lower_bound[family]
                )
            lists.append(found)
        owners = np.repeat(wanted, [len(decisions) for decisions in lists])
        listed = self._measured(owners, np.concatenate([decision[:0], *lists]))
        listed = listed.take(listed.value(duals) <= (cutoffs + 2 * rounding)[owners])
        policies = MeasuredPolicies.joined([start.policies.take(wanted), listed])
        kept = _best_listed(policies, policies.value(duals), bound, most, block.is_pooled)
        return PricingResult(kept, bound, is_proven)

    def _measured(self, family: Ints, decision: Ints) -> MeasuredPolicies:
        return MeasuredPolicies(family, decision, self.measured(family, decision))


@dataclass(frozen=True)
class SitePricer(EchelonPricer):
    """The pricer of a block that is `by_site`, with the methods that `AnyDuals` needs."""

    def usable(self, duals: Floats) -> Floats:
        """The nearest duals that reward no backorder, no unfilled demand and no move."""
        block, usable = self.block, duals.copy()
        (on_tallies, on_fleets, by_site), counted = block.split(usable), block.tallies.counted
        is_clipped = counted <= Counted.UNFILLED
        is_clipped |= (counted == Counted.COST) & (block.stocking.move_cost is not None)
        on_tallies[:, is_clipped] = on_tallies[:, is_clipped].clip(0)
        on_fleets[:] = on_fleets.clip(0)
        waiting = block.tallies.duals_of(Counted.WAITING, on_tallies[block.family_of])
        on_backorders = by_site[:, block.places :]
        on_backorders[:] = np.maximum(
            on_backorders, -block.flattened(waiting * block.network.flows.own)
        )
        return usable

    def ranges(self) -> tuple[Floats, Floats]:
        """Each measure's range. Backorders are highest without any stock."""
        high = self.block.flattened(self.block.stocking.search_limit)
        families = np.arange(len(high))
        most = np.maximum(self.measured(families, 0 * high), self.measured(families, high))
        if (move_cost := self.block.stocking.move_cost) is not None:
            moves = np.bincount(
                self.block.family_of, move_cost * self.block.stocking.owned.sum(axis=1)
            )
            tallies = self.block.tallies
            is_cost = np.flatnonzero(tallies.counted == Counted.COST)
            most[:, is_cost] += np.outer(moves, tallies.by_part[is_cost].max(axis=1))
        return np.zeros(self.shape), most

    def box(self) -> tuple[Ints, Ints]:
        """A box of allowed decisions: no owned spare leaves its site, and a family with rules of
        its own gets an empty box."""
        stocking = self.block.stocking
        has_rule = self.block.rules["is_restricted"][:, None]
        if stocking.min_fill_rate is not None:
            has_rule = has_rule | (stocking.min_fill_rate > 0)
        least = np.where(
            has_rule, np.iinfo(np.int64).max, np.maximum(stocking.min_stock, stocking.owned)
        )
        return self.block.flattened(least), self.block.flattened(stocking.search_limit)


def _best_listed(
    policies: MeasuredPolicies, value: Floats, bound: Floats, most: int, pooled: bool
) -> MeasuredPolicies:
    """Each family's best `most` policies, without repeats and, if `pooled`, without dominated ones.

    A family's `bound` is lowered in place to the value of the best policy that is cut off.
    """
    cost, others = policies.measures[:, COST], policies.measures[:, COST + 1 :]
    order = np.lexsort((*others.T, cost, policies.part))
    part, others = policies.part[order], others[order]
    fresh = np.diff(part, prepend=-1) > 0
    if pooled:
        rank = np.unique(others[:, 0], return_inverse=True)[1] - part * len(part)
        fresh[1:] |= rank[1:] < np.minimum.accumulate(rank)[:-1]
    else:
        fresh[1:] |= (others[1:] != others[:-1]).any(axis=1)
    kept = order[fresh]
    kept = kept[np.lexsort((value[kept], policies.part[kept]))]
    part = policies.part[kept]
    beyond = np.arange(len(kept)) - np.searchsorted(part, part) >= most
    np.minimum.at(bound, part[beyond], value[kept[beyond]])
    return policies.take(kept[~beyond])
