"""The pooling methods. A plan is the stock of each part at each site."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import Greedy
from solvers.allocation.local_search import LocalSearch
from solvers.anytime import STOPGAP, Best, anytime, improvement
from solvers.meter import Meter
from solvers.methods import Method
from solvers.pooling.branch_and_bound import IntervalSearch
from solvers.pooling.isa import InitialSparesAllocation
from solvers.pooling.ladder import Ladder, ladder_plan
from solvers.pooling.stocking import StockAllocation, Stocking
from solvers.pooling.totals import Question
from solvers.portfolio import Policies, Portfolio, Prices
from solvers.pricing.pooling import GuessingPricer, ProvingPricer
from solvers.result import (
    LIMIT_TOLERANCE,
    Bound,
    InfeasibleError,
    NoPlanError,
    Solution,
    within_gap,
)
from solvers.rounds import rounds_for
from solvers.search import DEFAULT_GAP, Deadline, Progress, Search
from solvers.threads import thread_map

ONE_PART_WORK, EACH_PART_WORK = 6e7, 2e6
"""Roughly in microseconds."""
PRICING_GAP = 1e-3
"""Of each part's proof, where there are too many to prove each in full."""
FEW_CHOICES = 60
"""With at most so many pairs of part and site, the proof is taken to the end."""
BLOCK_SIZE = 2
QUICK_WORK = 3e5
"""Of the exact chains in a first plan. The default then allows ten times more, again and again."""


@dataclass(frozen=True)
class Pool:
    """Least cost, with the sum of `weights` x each part's mean wait at most `limit`."""

    stockings: list[Stocking]
    weights: Floats
    limit: float

    @property
    def is_exact(self) -> bool:
        return self.stockings[0].is_exact

    def require_reachable(self) -> None:
        least = self.weights @ [stocking.least_wait for stocking in self.stockings]
        waits = any(s.part.rate * s.part.emergency_time > 0 for s in self.stockings)
        if least > self.limit * (1 + LIMIT_TOLERANCE) or (waits and self.limit == 0):
            raise InfeasibleError((0,))

    @cached_property
    def _ladders(self) -> list[Ladder]:
        return list(map(Ladder, self.stockings))

    def quick_plan(self, work: float, search: Search) -> tuple[Solution[Ints], float]:
        """See `ladder_plan`."""
        return ladder_plan(self._ladders, self.weights, self.limit, work, search)

    def quick_bound(self, price: float) -> Bound | None:
        """The Lagrangian at this price of waiting, from each part's cheapest bound."""
        if not self.is_exact:
            return None
        floors = [
            IntervalSearch(Question(stocking, 1.0, price * weight)).root_floor()
            if stocking.part.rate
            else stocking.part.holding_cost * stocking.low.sum()
            for stocking, weight in zip(self.stockings, self.weights.tolist(), strict=True)
        ]
        return Bound(max(sum(floors) - (price and price * self.limit), 0.0))

    def stopgap(self, work: float = QUICK_WORK) -> Solution[Ints]:
        found, price = self.quick_plan(work, Search())
        return replace(found, warnings=(STOPGAP,)).bounded_by(self.quick_bound(price))


class PartAloneError(NoPlanError):
    """A method that takes each part by itself found no stock for this one."""

    def __init__(self, part: int) -> None:
        super().__init__("Some part cannot meet the limit by itself.")
        self.part = part


@dataclass(frozen=True)
class IntervalBranchAndBound:
    """The best stock of one part."""

    max_work: float = ONE_PART_WORK

    def solve(self, problem: StockAllocation, search: Search) -> Solution[Ints]:
        (stocking,) = problem.stockings
        if stocking.part.rate == 0:
            cost = problem.outlay(stocking.low)
            return Solution(stocking.low, cost, cost)
        tree = IntervalSearch(Question(stocking, max_wait=problem.goal.limit), search.deadline)

        def best() -> Solution[Ints]:
            assert tree.best is not None
            return Solution(
                tree.best, tree.value, min(tree.floor, tree.value) if stocking.is_exact else None
            )

        def announce() -> None:
            if tree.best is not None:
                search.keep(found := best())
                search.report(Progress("bounding", found.objective, found.bound))

        tree.on_gain, tree.floor = announce, tree.root_floor()
        tree.guess()
        with suppress(NoPlanError):
            if tree.best is None:
                alone = Pool([stocking], np.ones(1), problem.goal.limit)
                tree.offer(alone.quick_plan(math.inf, search)[0].plan[0])
        if stocking.is_exact or tree.best is None:
            tree.prove(
                search.gap * (search.gap > DEFAULT_GAP), Meter.of(search, self.max_work).work_left
            )
        if tree.best is not None:
            return best()
        if tree.floor == math.inf and np.isfinite(stocking.most).any():
            raise InfeasibleError((0,))
        raise NoPlanError("No stock that meets the limit was found. Allow a longer wait.")


ONE_PART: dict[str, Callable[[StockAllocation, Search], Solution[Ints]]] = {
    "branch-and-bound": IntervalBranchAndBound().solve,
    "per-part": IntervalBranchAndBound(EACH_PART_WORK).solve,
    "local-search": LocalSearch(EACH_PART_WORK).solve,
    "greedy": Greedy().solve,
    "isa": InitialSparesAllocation().solve,
}


def part_by_part(pool: Pool, method: str, search: Search) -> Solution[Ints]:
    """As in the papers, each part meets the limit by itself. Unless there is only one part, or no
    limit, that asks more than is needed, and so gives no bound."""
    max_wait = pool.limit / pool.weights.sum() if pool.weights.any() else math.inf
    is_whole = np.count_nonzero(pool.weights) <= 1 or max_wait == math.inf
    count = len(pool.stockings)
    bests: list[Best[Ints]] = [Best() for _ in range(count)]

    def solve(part: int) -> None:
        Meter(search.deadline).charge()
        search.report(Progress("stocking each part", done=part, total=count))
        terms = replace(search if count == 1 else search.aside(), keep=bests[part].keep)
        problem = StockAllocation([pool.stockings[part]], np.ones(1), max_wait)
        try:
            bests[part].keep(ONE_PART[method](problem, terms))
        except (InfeasibleError, NoPlanError):
            if is_whole or search.deadline.passed():
                raise
            raise PartAloneError(part) from None

    def run(_: Search) -> Solution[Ints]:
        thread_map(solve, range(count), search.threads)
        return joined()

    def joined() -> Solution[Ints]:
        """Parts that have no stock yet get a quick one."""
        found = [
            best.solution or Pool([stocking], np.ones(1), max_wait).stopgap(QUICK_WORK / count)
            for best, stocking in zip(bests, pool.stockings, strict=True)
        ]
        bounds = [solution.bound for solution in found if solution.bound is not None]
        return Solution(
            np.vstack([solution.plan for solution in found]),
            sum(solution.objective for solution in found),
            sum(bounds) if is_whole and len(bounds) == count else None,
            warnings=max(solution.warnings for solution in found),
        )

    return anytime(run, search, joined)


def brute_force(pool: Pool, search: Search) -> Solution[Ints]:
    def by_part(found: Solution[Ints]) -> Solution[Ints]:
        bound = found.bound if pool.is_exact else None
        return replace(found, plan=found.plan.reshape(len(pool.stockings), -1), bound=bound)

    def run(search: Search) -> Solution[Ints]:
        terms = replace(search, keep=lambda found: search.keep(by_part(found)))
        problem = StockAllocation(pool.stockings, pool.weights, pool.limit)
        return by_part(BruteForce().solve(problem, terms))

    return anytime(run, search, pool.stopgap)


def together(pool: Pool, method: Method, search: Search, is_default: bool) -> Solution[Ints]:
    """A portfolio method finds the plan and the price of waiting from guesses. One round of branch
    and bound at that price then gives the bound, and a small problem is searched once more."""

    def run(search: Search) -> Solution[Ints]:
        best: Best[Ints] = Best(search.keep)
        terms = replace(search, keep=lambda found: best.keep(_as_stock(found)))
        holding = sum(stocking.part.holding_cost for stocking in pool.stockings)
        price = _early_plans(pool, best, search) if is_default else 0.0
        guess = np.array([price or holding / pool.limit]) if pool.limit else None
        pricer = partial(GuessingPricer, deadline=None if search.scheduler else search.deadline)
        try:
            terms.keep(found := method(_portfolio(pool, pricer, guess), terms.bounded()))
        except InfeasibleError:
            raise NoPlanError("No plan that meets the limit was found. Relax it.") from None
        if pool.is_exact and (prices := found.shadow_prices) is not None:
            _prove(pool, method, prices, best, terms if search.gap else terms.bounded())
            if not search.gap:
                _prove(pool, method, prices, best, terms)
        assert best.solution is not None
        return best.solution

    return anytime(run, search, pool.stopgap)


def _early_plans(pool: Pool, best: Best[Ints], search: Search) -> float:
    """Ever better quick plans, for the time that the guesses take. Returns their price, or 0."""
    price = 0.0
    with suppress(NoPlanError):
        for work in (QUICK_WORK, 10 * QUICK_WORK, 100 * QUICK_WORK, math.inf):
            terms = search if best.solution else replace(search, deadline=Deadline())
            found, price = pool.quick_plan(work, terms)
            is_first = best.solution is None
            best.keep(found)
            if is_first:
                best.keep(found.bounded_by(pool.quick_bound(price)))
            search.report(Progress("finding a first plan", found.objective))
    return price


def _prove(pool: Pool, method: Method, prices: Floats, best: Best[Ints], search: Search) -> None:
    def is_open() -> bool:
        found = best.solution
        assert found is not None
        return not (
            within_gap(found.objective, found.bound, search.gap) or search.deadline.passed()
        )

    if not is_open() or best.solution is None:
        return
    is_small = len(pool.stockings) * len(pool.stockings[0].low) <= FEW_CHOICES
    pricer = partial(
        ProvingPricer,
        gap=0.0 if is_small or not search.gap else max(PRICING_GAP, search.gap / 2),
        work=Meter.of(search, EACH_PART_WORK).work_left,
        deadline=None if search.scheduler else search.deadline,
    )
    proving = _portfolio(pool, pricer, prices)
    search.report(Progress("proving the bound", best.solution.objective, best.solution.bound))
    with rounds_for(proving, search) as rounds:
        best.keep(best.solution.bounded_by(rounds.price(Prices(prices)).bound(proving.limits)))
    if is_open() and (is_small or not search.gap):
        with improvement(search, "The search for a proof"):
            search.keep(method(proving, search))


def _portfolio(
    pool: Pool, pricer: Callable[[list[Stocking], Floats], GuessingPricer], guess: Floats | None
) -> Portfolio:
    pieces = [slice(first, first + BLOCK_SIZE) for first in range(0, len(pool.weights), BLOCK_SIZE)]
    blocks = [pricer(pool.stockings[piece], pool.weights[piece]) for piece in pieces]
    return Portfolio(blocks, np.array([pool.limit]), guess)


def _as_stock(found: Solution[Policies]) -> Solution[Ints]:
    return Solution(**{**vars(found), "plan": found.plan.decision})
