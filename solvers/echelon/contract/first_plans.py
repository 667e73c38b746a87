"""First plans for a contract, from the long-run problem with targets or duals on availability."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import NO_SITE
from evaluators.echelon.outage_streams import OutageStreams
from solvers.echelon.contract.terms import Contract
from solvers.echelon.formulation import Request
from solvers.portfolio.methods import METHODS
from solvers.portfolio.pricing import MeasuredPolicies
from solvers.portfolio.problem import common_step
from solvers.result import ROUNDING, Bound, InfeasibleError, NoPlanError, Solution, within_gap
from solvers.search.effort import EchelonEffort
from solvers.search.meter import ExhaustedError, Meter
from solvers.search.terms import Progress, Search


class BestStock:
    """The cheapest stock that is known to keep the contract, and the best bound."""

    def __init__(self, contract: Contract, search: Search) -> None:
        self._stocking, self._search = contract.stocking, search
        self.stock: Ints | None = None
        self.cost = math.inf
        self.bound = contract.bound

    def consider(self, stock: Ints) -> None:
        if (cost := self._stocking.cost(stock)) < self.cost * (1 - ROUNDING):
            self.stock, self.cost = stock, cost
            self._search.keep(self.solution())

    def raise_bound(self, bound: Bound) -> None:
        if step := common_step(self._stocking.price):
            bound = Bound(step * math.ceil(bound / step * (1 - 1e-9)))
        self.bound = max(bound, self.bound or bound)
        if self.stock is not None:
            self._search.keep(self.solution())

    def is_within(self, gap: float) -> bool:
        return within_gap(self.cost, self.bound, gap)

    def solution(self) -> Solution[Ints]:
        if self.stock is None:
            raise ExhaustedError
        return Solution(self.stock, self.cost, self.bound)


def require_reachable(contract: Contract) -> bool:
    """Return whether the least stock already keeps the contract.

    Raises `InfeasibleError` with the bases at which no stock within the pins keeps it.
    """
    if contract.holds(contract.stocking.min_stock):
        return True
    if not contract.holds(contract.stocking.search_limit):
        raise _unreachable(contract)
    return False


def first_plan(contract: Contract, best: BestStock, effort: EchelonEffort) -> None:
    """Find a plan in a few evaluations, by bisection on one dual for all bases' availability."""
    stocking = contract.stocking
    if require_reachable(contract):
        best.consider(stocking.min_stock)
        return
    stock_at = _stock_at_duals(contract)

    def plan_for(dual: float) -> Ints:
        return stock_at(np.full(len(stocking.network.bases), dual))

    start = float(stocking.price.sum()) or 1.0
    for stock in _bisect_strictness(contract, plan_for, start, effort.target_steps):
        best.consider(stock)
    best.consider(stocking.search_limit)


def _stock_at_duals(contract: Contract) -> Callable[[Floats], Ints]:
    """A function that gives the long-run problem's best stock for a dual on each base."""
    network = contract.stocking.network
    request = Request(contract.stocking, np.full(len(network.fleets.site), contract.level))
    pricers = request.formulation(0, guesses=True).pricers
    starts: list[Ints | None] = [None] * len(pricers)

    def plan_for(by_base: Floats) -> Ints:
        duals = np.append(1.0, by_base[network.fleet_base] * network.fleet_weight)
        found = [
            pricer.cheapest(np.broadcast_to(duals, pricer.shape), start).policies
            for pricer, start in zip(pricers, starts, strict=True)
        ]
        starts[:] = [policies.decision for policies in found]
        return request.stock_of(MeasuredPolicies.joined(found))

    return plan_for


def tune_base_duals(contract: Contract, best: BestStock, search: Search) -> None:
    """Look for cheaper plans with a dual for each base, raised where the contract is broken.

    A base with few systems needs a higher mean availability than one with many. A dual's step is
    halved each time that it changes direction.
    """
    plan_for, count = _stock_at_duals(contract), len(contract.stocking.network.bases)
    dual, step = (
        np.full(count, best.cost / count / max(1 - contract.level, 1e-3) / 3),
        np.ones(count),
    )
    for _ in range(search.effort.echelon.price_steps):
        if search.deadline.passed():
            return
        search.report(Progress("pricing each base's risk", best.cost))
        is_broken = contract.risks(stock := plan_for(dual)) > contract.limit
        if not is_broken.any():
            best.consider(stock)
        way = np.where(is_broken, 1.0, -1.0)
        step = way * np.abs(step) * np.where(way * step > 0, 1.2, 0.5)
        step = way * np.abs(step).clip(0.02, 1.5)
        dual = dual * np.exp(np.where(is_broken.any() & ~is_broken & (np.abs(step) < 0.1), 0, step))


def raise_mean_target(
    contract: Contract, search: Search, method: str, consider: Callable[[Ints], None]
) -> None:
    """Bisect on the target for the long-run availability. `consider` gets each plan that holds."""
    stocking, effort = contract.stocking, search.effort.echelon
    quick = replace(on_this_machine(search), gap=effort.target_gap)
    if isinstance(contract.evaluator, OutageStreams):  # Unlike bases make each proof far longer.
        brief = replace(search.effort.portfolio, last_pass=1)
        quick = replace(quick, effort=replace(search.effort, portfolio=brief))

    def plan_for(strictness: float) -> Ints:
        Meter(search.deadline).charge()
        search.report(Progress("raising the mean target"))
        request = Request(
            stocking, np.full(len(stocking.network.fleets.site), math.exp(-1 / strictness))
        )
        portfolio = request.formulation(0, guesses=True).portfolio()
        try:
            return request.stock_of(METHODS[method](portfolio, quick).plan)
        except (InfeasibleError, NoPlanError):
            return stocking.search_limit

    start = 1 / max(1 - contract.level, 1e-3)
    for stock in _bisect_strictness(contract, plan_for, start, effort.target_steps):
        consider(stock)


def _bisect_strictness(
    contract: Contract, plan_for: Callable[[float], Ints], start: float, steps: int
) -> Iterator[Ints]:
    """Bisect geometrically on the argument of `plan_for`, and yield the plans that hold."""
    low, high, strictness = 0.0, math.inf, start
    while steps > 0 and 1e-6 < strictness / start < 1e12:
        stock = plan_for(strictness)
        if contract.holds(stock):
            high = strictness
            yield stock
        else:
            low = strictness
        bracketed = low > 0 and high < math.inf
        strictness = math.sqrt(low * high) if bracketed else low * 4 or high / 4
        steps -= bracketed


def _unreachable(contract: Contract) -> Exception:
    """The error for a contract that the most stock breaks.

    A base does best with the most stock at itself and above it, and the least at the other sites.
    """
    stocking, hopeless = contract.stocking, []
    for base, site in enumerate(stocking.network.bases.tolist()):
        stock = stocking.min_stock.copy()
        while site != NO_SITE:
            stock[:, site], site = stocking.search_limit[:, site], stocking.network.supplier[site]
        if contract.risks(stock)[base] > contract.limit:
            hopeless.append(base)
    if hopeless:
        return InfeasibleError(tuple(hopeless))
    return NoPlanError("The most stock that max_stock allows just misses the contract.")


def on_this_machine(search: Search) -> Search:
    """The terms of an inner search, which is too small to send to a cluster."""
    return replace(search.aside(), scheduler=None)
