"""Plans that keep a contract, from targets and prices on the long-run availability."""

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
    """Says whether the least stock keeps the contract.

    Raises `InfeasibleError` with the bases at which no stock within the pins keeps it.
    """
    if contract.holds(contract.stocking.floor):
        return True
    if not contract.holds(contract.stocking.ceiling):
        raise _failure(contract)
    return False


def first_plan(contract: Contract, best: BestStock, effort: EchelonEffort) -> None:
    """A stock that keeps the contract, found in a few evaluations: a price on mean availability."""
    stocking = contract.stocking
    if require_reachable(contract):
        best.consider(stocking.floor)
        return
    priced = _pricing(contract)

    def plan_for(price: float) -> Ints:
        return priced(np.full(len(stocking.network.bases), price))

    start = float(stocking.price.sum()) or 1.0
    for stock in _ever_less_strict(contract, plan_for, start, effort.target_steps):
        best.consider(stock)
    best.consider(stocking.ceiling)


def _pricing(contract: Contract) -> Callable[[Floats], Ints]:
    """The best stock for a price on each base's mean availability."""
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


def price_each_base(contract: Contract, best: BestStock, search: Search) -> None:
    """A base with few systems needs a higher mean than one with many, and so a price of its own.

    A price's step is halved each time that it turns.
    """
    plan_for, count = _pricing(contract), len(contract.stocking.network.bases)
    price, step = (
        np.full(count, best.cost / count / max(1 - contract.level, 1e-3) / 3),
        np.ones(count),
    )
    for _ in range(search.effort.echelon.price_steps):
        if search.deadline.passed():
            return
        search.report(Progress("pricing each base's risk", best.cost))
        is_broken = contract.risks(stock := plan_for(price)) > contract.limit
        if not is_broken.any():
            best.consider(stock)
        way = np.where(is_broken, 1.0, -1.0)
        step = way * np.abs(step) * np.where(way * step > 0, 1.2, 0.5)
        step = way * np.abs(step).clip(0.02, 1.5)
        price = price * np.exp(
            np.where(is_broken.any() & ~is_broken & (np.abs(step) < 0.1), 0, step)
        )


def raise_mean_target(
    contract: Contract, search: Search, method: str, consider: Callable[[Ints], None]
) -> None:
    stocking, effort = contract.stocking, search.effort.echelon
    quick = replace(aside(search), gap=effort.target_gap)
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
            return stocking.ceiling

    start = 1 / max(1 - contract.level, 1e-3)
    for stock in _ever_less_strict(contract, plan_for, start, effort.target_steps):
        consider(stock)


def _ever_less_strict(
    contract: Contract, plan_for: Callable[[float], Ints], start: float, steps: int
) -> Iterator[Ints]:
    """The plans that hold, on a bisection of a positive measure of strictness."""
    low, high, trial = 0.0, math.inf, start
    while steps > 0 and 1e-6 < trial / start < 1e12:
        stock = plan_for(trial)
        if contract.holds(stock):
            high = trial
            yield stock
        else:
            low = trial
        bracketed = low > 0 and high < math.inf
        trial = math.sqrt(low * high) if bracketed else low * 4 or high / 4
        steps -= bracketed


def _failure(contract: Contract) -> Exception:
    """A base does best with most stock of its own and above it, and least at the others."""
    stocking, hopeless = contract.stocking, []
    for base, site in enumerate(stocking.network.bases.tolist()):
        stock = stocking.floor.copy()
        while site != NO_SITE:
            stock[:, site], site = stocking.ceiling[:, site], stocking.network.supplier[site]
        if contract.risks(stock)[base] > contract.limit:
            hopeless.append(base)
    if hopeless:
        return InfeasibleError(tuple(hopeless))
    return NoPlanError("The most stock that max_stock allows just misses the contract.")


def aside(search: Search) -> Search:
    """These steps are too small for a cluster."""
    return replace(search.aside(), scheduler=None)
