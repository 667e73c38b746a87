"""The methods that find a stock for a contract:

    minimise    cost(stock)
    subject to  P(availability over the horizon >= level) >= confidence    at each base

All are heuristics, since the chance does not add up over parts. `contract_search` also has a bound.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.outage_streams import OutageStreams
from solvers.allocation.local_search import local_search
from solvers.echelon.contract.bound import contract_bound
from solvers.echelon.contract.first_plans import (
    BestStock,
    first_plan,
    on_this_machine,
    raise_mean_target,
    require_reachable,
    tune_base_duals,
)
from solvers.echelon.contract.multiplier_method import Sweeper
from solvers.echelon.contract.options import Tabulation
from solvers.echelon.contract.stream_bound import stream_bound
from solvers.echelon.contract.stream_sweeps import StreamSweeper
from solvers.echelon.contract.sweeps import ShipSweeper
from solvers.echelon.contract.terms import Contract, ContractAllocation
from solvers.portfolio.methods import DEFAULT_METHOD
from solvers.result import Bound, Solution
from solvers.search.anytime import STOPGAP, anytime, improvement
from solvers.search.terms import Progress, Search

PERTURBATIONS = (0.05, 0.1, 0.2, 0.4)
"""The standard deviation of the log prices' perturbation in successive cycles of sweeps."""
_PATIENCE = 0.05
"""Exchanges seldom gain after the sweeps, so they end once this share of their work is in vain."""


def contract_search(contract: Contract, search: Search) -> Solution[Ints]:
    """Find a first plan and a bound, and improve the plan by sweeps and by exchanges of spares."""
    best = BestStock(contract, search)
    first_plan(contract, best, search.effort.echelon)
    if best.stock is contract.stocking.min_stock or not best.cost:
        best.raise_bound(Bound(best.cost))
        return best.solution()
    if isinstance(contract.evaluator, OutageStreams):
        return _on_any_network(contract, contract.evaluator, best, search)
    return _for_ships(contract, best, search)


def _for_ships(contract: Contract, best: BestStock, search: Search) -> Solution[Ints]:
    """Tabulate all options of each part, and sweep over them."""
    ships, effort = contract.stocking.network.as_ships(), search.effort.echelon
    assert ships is not None
    tabulation = Tabulation(contract, ships)
    best.raise_bound(Bound(contract.stocking.cost(contract.stocking.min_stock)))
    is_slow = tabulation.work > effort.tabulation_work
    if is_slow:
        raise_mean_target(contract, search, DEFAULT_METHOD, best.consider)
    if (is_slow and search.gap) or (options := tabulation.options(search)) is None:
        if not is_slow:
            raise_mean_target(contract, search, DEFAULT_METHOD, best.consider)
        warning = "contract-search would take too long on so many stocks, so mean-target ran."
        warning += " --gap 0 tries them, slowly." if search.gap and is_slow else ""
        return replace(best.solution(), warnings=(warning,), method="mean-target")
    if isinstance(contract.evaluator, Convolution) and contract.bound is None:
        with improvement(search, "The search for a bound"):
            best.raise_bound(contract_bound(tabulation, options, on_this_machine(search)))
    sweeper, random = ShipSweeper(tabulation, options, best.cost), np.random.default_rng(0)
    size = len(contract.stocking.price) * len(tabulation.sizes)
    cycles = min(max(effort.sweep_work // size, 10), effort.cycles)
    return _improved(contract, best, search, partial(_sweep, sweeper, random, cycles))


def _on_any_network(
    contract: Contract, evaluator: OutageStreams, best: BestStock, search: Search
) -> Solution[Ints]:
    """Sweep in rounds, each over the options around the best stock so far."""
    effort, network = search.effort.echelon, contract.stocking.network
    random = np.random.default_rng(0)
    tune_base_duals(contract, best, search)
    size = int(network.installed.sum()) * (len(network.bases) + 4)
    cycles = min(effort.sweep_work // (2 * size), effort.near_cycles)

    def rounds(contract: Contract, best: BestStock, search: Search) -> None:
        for _ in range(effort.near_rounds if cycles else 0):
            before = best.cost
            if not (search.deadline.passed() or best.is_within(search.gap)):
                sweeper = StreamSweeper(contract, evaluator, best.solution().plan)
                _sweep(sweeper, random, max(cycles, len(PERTURBATIONS)), contract, best, search)
            if best.cost > before * (1 - effort.target_gap / 2):
                return

    with improvement(search, "The search for a bound"):
        bound = contract.bound or stream_bound(contract, evaluator, on_this_machine(search))
        if bound is not None:
            best.raise_bound(bound)
    return _improved(contract, best, search, rounds)


def _improved(
    contract: Contract,
    best: BestStock,
    search: Search,
    sweeps: Callable[[Contract, BestStock, Search], None],
) -> Solution[Ints]:
    """Run sweeps and exchanges: once or, for a gap of 0, until the time limit."""
    while True:
        sweeps(contract, best, search)
        if not best.is_within(search.gap):
            _exchange(contract, best, search)
        deadline = search.deadline
        if search.gap or best.is_within(0) or deadline.is_endless or deadline.passed():
            return best.solution()


def mean_target(contract: Contract, search: Search, method: str = DEFAULT_METHOD) -> Solution[Ints]:
    """Common practice: raise the target for the long-run availability until the contract holds."""
    own = BestStock(contract, search)
    if require_reachable(contract):
        own.consider(contract.stocking.min_stock)
    else:
        raise_mean_target(contract, search, method, own.consider)
    if own.stock is None and not search.deadline.passed():
        first_plan(contract, own, search.effort.echelon)
    return own.solution()


def _stoppable(
    method: Callable[[Contract, Search], Solution[Ints]], contract: Contract, search: Search
) -> Solution[Ints]:
    """Run the method. If it is stopped before it has a plan, return a quick first plan."""

    def stopgap() -> Solution[Ints]:
        best = BestStock(contract, on_this_machine(search))
        first_plan(contract, best, replace(search.effort.echelon, target_steps=2))
        return replace(best.solution(), warnings=(STOPGAP,))

    return anytime(partial(method, contract), search, stopgap)


CONTRACT_METHODS: Mapping[str, Callable[[Contract, Search], Solution[Ints]]] = {
    "contract-search": partial(_stoppable, contract_search),
    "mean-target": partial(_stoppable, mean_target),
    "greedy": partial(_stoppable, partial(mean_target, method="greedy")),
}


def _sweep(
    sweeper: Sweeper,
    random: np.random.Generator,
    cycles: int,
    contract: Contract,
    best: BestStock,
    search: Search,
) -> None:
    """Run cycles of sweeps. The evaluator checks each stock that is cheaper than the best."""
    for cycle in range(cycles):
        if search.deadline.passed() or best.is_within(search.gap):
            break
        search.report(Progress("improving the plan", best.cost, best.bound, cycle, cycles))
        found = sweeper.cycle(PERTURBATIONS[cycle % len(PERTURBATIONS)], random)
        if found and (contract.stocking.cost(found[0]) < best.cost or cycle < len(PERTURBATIONS)):
            stock, tabulated = found
            risks = contract.risks(stock)
            sweeper.calibrate(tabulated, risks)
            if np.all(risks <= contract.limit):
                best.consider(stock)


def _exchange(contract: Contract, best: BestStock, search: Search) -> None:
    start = best.solution().plan
    terms = replace(
        search.bounded(), keep=lambda found: best.consider(found.plan.reshape(start.shape))
    )
    work = search.effort.echelon.exchange_work
    patience = _PATIENCE * work if search.gap else math.inf
    local_search(ContractAllocation(contract), terms, start.ravel(), work, patience)
