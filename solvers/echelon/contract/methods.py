"""The ways to a stock that keeps a contract."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.convolution import Convolution
from solvers.allocation.local_search import LocalSearch
from solvers.echelon.contract.bound import contract_bound
from solvers.echelon.contract.options import Options, Tabulation
from solvers.echelon.contract.sweeps import Sweeper
from solvers.echelon.contract.terms import Contract, ContractAllocation
from solvers.methods import METHODS
from solvers.portfolio import Policies, Prices, common_step
from solvers.pricing.echelon import availability_portfolio, stock_of
from solvers.result import InfeasibleError, NoPlanError, Solution, within_gap
from solvers.search import DEFAULT_GAP, Progress, Search

TABULATION_WORK = 120.0
CYCLES = 120
SWEEP_WORK = 60_000
"""Larger problems get fewer cycles: this many over parts times groups."""
EXCHANGE_WORK = 150_000
SHAKES = (0.05, 0.1, 0.2, 0.4)
TARGET_STEPS = 10


def contract_search(contract: Contract, search: Search) -> Solution[Ints]:
    """Sweeps over each part's options, then exchanges of single spares; with a bound."""
    stocking = contract.stocking
    tabulation = Tabulation(contract)
    if search.gap and tabulation.work > TABULATION_WORK:
        warning = (
            "Some parts fail too often to try all their stocks: this is the plan of mean-target. "
            "--gap 0 tries them, slowly."
        )
        return replace(mean_target(contract, search), warnings=(warning,))
    best = first_plan(contract)
    bound = stocking.cost(stocking.floor)
    if stocking.cost(best) > bound and (options := tabulation.options(search)) is not None:
        if isinstance(contract.evaluator, Convolution):
            bound = max(
                bound, _rounded_up(contract_bound(tabulation, options, _quiet(search)), contract)
            )
        best = _swept(tabulation, options, best, bound, search)
        if not within_gap(stocking.cost(best), bound, search.gap):
            exchanges = LocalSearch(EXCHANGE_WORK)
            bounded = replace(search, gap=search.gap or DEFAULT_GAP)
            found = exchanges.run(ContractAllocation(contract), bounded, best.ravel())
            best = found.levels.reshape(best.shape)
    return Solution(best, stocking.cost(best), bound)


def mean_target(
    contract: Contract, search: Search, method: str = "column-generation"
) -> Solution[Ints]:
    """Common practice: raise the target for the long-run availability until the contract holds."""
    stocking = contract.stocking
    quick = replace(_quiet(search), gap=max(search.gap, 1e-3))

    def plan_for(strictness: float) -> Ints:
        search.report(Progress("raising the mean target"))
        portfolio = availability_portfolio(stocking, math.exp(-1 / strictness))
        try:
            return stock_of(stocking, METHODS[method](portfolio, quick).plan)
        except (InfeasibleError, NoPlanError):
            return stocking.ceiling

    fallback = first_plan(contract)
    best = _least_strict(
        contract, plan_for, 1 / max(1 - contract.level, 1e-3), search.deadline.passed
    )
    best = fallback if best is None else best
    return Solution(best, stocking.cost(best))


CONTRACT_METHODS: Mapping[str, Callable[[Contract, Search], Solution[Ints]]] = {
    "contract-search": contract_search,
    "mean-target": mean_target,
    "greedy": partial(mean_target, method="greedy"),
}


def first_plan(contract: Contract) -> Ints:
    """A stock that keeps the contract, found in a few evaluations: a price on mean availability.

    Raises `InfeasibleError` with the bases at which no stock within the pins keeps it.
    """
    stocking = contract.stocking
    if contract.holds(stocking.floor):
        return stocking.floor
    if not contract.holds(stocking.ceiling):
        raise _failure(contract)
    blocks = availability_portfolio(stocking, contract.level).blocks

    def plan_for(price: float) -> Ints:
        prices = Prices(np.full(len(stocking.network.systems), price))
        offers = [block.cheapest(prices, None).policies for block in blocks]
        return stock_of(stocking, Policies.joined(offers))

    best = _least_strict(contract, plan_for, float(stocking.price.sum()) or 1.0, lambda: False)
    return stocking.ceiling if best is None else best


def _least_strict(
    contract: Contract, plan_for: Callable[[float], Ints], start: float, stop: Callable[[], bool]
) -> Ints | None:
    """The cheapest plan that holds on a bisection of a positive measure of strictness."""
    low, high, trial = 0.0, math.inf, start
    kept, steps = [], 0
    while steps < TARGET_STEPS and 1e-6 < trial / start < 1e12 and not stop():
        stock = plan_for(trial)
        if contract.holds(stock):
            high = trial
            kept.append(stock)
        else:
            low = trial
        bracketed = low > 0 and high < math.inf
        trial = math.sqrt(low * high) if bracketed else low * 4 or high / 4
        steps += bracketed
    return min(kept, key=contract.stocking.cost, default=None)


def _failure(contract: Contract) -> Exception:
    """A base does best with most stock of its own and at the depot, and least at the others."""
    stocking, hopeless = contract.stocking, []
    for base in range(len(stocking.network.systems)):
        stock = stocking.floor.copy()
        stock[:, [0, 1 + base]] = stocking.ceiling[:, [0, 1 + base]]
        if contract.risks(stock)[base] > contract.limit:
            hopeless.append(base)
    if hopeless:
        return InfeasibleError(tuple(hopeless))
    return NoPlanError("The most stock that max_stock allows just misses the contract.")


def _swept(
    tabulation: Tabulation, options: Options, best: Ints, bound: float, search: Search
) -> Ints:
    """The best of the cycles, each checked by the evaluator itself if it is cheaper."""
    contract = tabulation.contract
    cost = contract.stocking.cost
    sweeper = Sweeper(tabulation, options, cost(best))
    cycles = min(max(SWEEP_WORK // (len(best) * len(tabulation.sizes)), 10), CYCLES)
    for cycle in range(cycles):
        if search.deadline.passed() or within_gap(cost(best), bound, search.gap):
            break
        search.report(Progress("improving the plan", cost(best), bound, cycle, cycles))
        found = sweeper.cycle(SHAKES[cycle % len(SHAKES)])
        if found is not None and (cost(found[0]) < cost(best) or cycle < len(SHAKES)):
            stock, tabulated = found
            risks = contract.risks(stock)
            sweeper.calibrate(tabulated, risks)
            if np.all(risks <= contract.limit):
                best = min(best, stock, key=cost)
    return best


def _rounded_up(bound: float, contract: Contract) -> float:
    step = common_step(contract.stocking.price)
    return step * math.ceil(bound / step * (1 - 1e-9)) if step else bound


def _quiet(search: Search) -> Search:
    """For a step whose own values mean nothing to the user, and that is too small for a cluster."""
    return replace(search, report=lambda progress: None, scheduler=None)
