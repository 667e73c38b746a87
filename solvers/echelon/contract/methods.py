"""The ways to a stock that keeps a contract."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.network import NO_SITE
from evaluators.echelon.outage_streams import OutageStreams
from solvers.allocation.local_search import ExchangeSearch
from solvers.echelon.contract.bound import contract_bound
from solvers.echelon.contract.options import Tabulation
from solvers.echelon.contract.stream_bound import stream_bound
from solvers.echelon.contract.stream_sweeps import StreamSweeper
from solvers.echelon.contract.sweeps import Sweeper
from solvers.echelon.contract.terms import Contract, ContractAllocation
from solvers.echelon.formulation import Request
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.problem import Offer, Policies, Prices, common_step
from solvers.result import ROUNDING, Bound, InfeasibleError, NoPlanError, Solution, within_gap
from solvers.search.anytime import STOPGAP, anytime, improvement
from solvers.search.effort import EchelonEffort
from solvers.search.meter import ExhaustedError, Meter
from solvers.search.terms import Progress, Search

SHAKES = (0.05, 0.1, 0.2, 0.4)


def contract_search(contract: Contract, search: Search) -> Solution[Ints]:
    """Sweeps over each part's options, then exchanges of single spares; with a bound."""
    best = _BestStock(contract, search)
    _first_plan(contract, best, search.effort.echelon)
    if best.stock is contract.stocking.floor or not best.cost:
        best.raise_bound(Bound(best.cost))
        return best.solution()
    if isinstance(contract.evaluator, OutageStreams):
        return _on_any_network(contract, contract.evaluator, best, search)
    return _for_ships(contract, best, search)


def _for_ships(contract: Contract, best: "_BestStock", search: Search) -> Solution[Ints]:
    ships, effort = contract.stocking.network.as_ships(), search.effort.echelon
    assert ships is not None
    tabulation = Tabulation(contract, ships)
    best.raise_bound(Bound(contract.stocking.cost(contract.stocking.floor)))
    is_slow = tabulation.work > effort.tabulation_work
    if is_slow:
        _raise_mean_target(contract, search, DEFAULT_METHOD, best.consider)
    if (is_slow and search.gap) or (options := tabulation.options(search)) is None:
        if not is_slow:
            _raise_mean_target(contract, search, DEFAULT_METHOD, best.consider)
        warning = "contract-search would take too long on so many stocks, so mean-target ran."
        warning += " --gap 0 tries them, slowly." if search.gap and is_slow else ""
        return replace(best.solution(), warnings=(warning,), method="mean-target")
    if isinstance(contract.evaluator, Convolution):
        with improvement(search, "The search for a bound"):
            best.raise_bound(contract_bound(tabulation, options, _aside(search)))
    sweeper, random = Sweeper(tabulation, options, best.cost), np.random.default_rng(0)
    size = len(contract.stocking.price) * len(tabulation.sizes)
    cycles = min(max(effort.sweep_work // size, 10), effort.cycles)
    return _improved(contract, best, search, partial(_sweep, sweeper, random, cycles))


def _on_any_network(
    contract: Contract, evaluator: OutageStreams, best: "_BestStock", search: Search
) -> Solution[Ints]:
    """Each round of sweeps is around the best stock so far."""
    effort, network, random = (
        search.effort.echelon,
        contract.stocking.network,
        np.random.default_rng(0),
    )
    _price_each_base(contract, best, search)
    size = int(network.installed.sum()) * (len(network.bases) + 4)
    cycles = min(effort.sweep_work // (2 * size), effort.near_cycles)

    def rounds(contract: Contract, best: _BestStock, search: Search) -> None:
        for _ in range(effort.near_rounds if cycles else 0):
            before = best.cost
            if not (search.deadline.passed() or best.is_within(search.gap)):
                sweeper = StreamSweeper(contract, evaluator, best.solution().plan)
                _sweep(sweeper, random, max(cycles, len(SHAKES)), contract, best, search)
            if best.cost > before * (1 - effort.target_gap / 2):
                return

    with improvement(search, "The search for a bound"):
        if (bound := stream_bound(contract, evaluator, _aside(search))) is not None:
            best.raise_bound(bound)
    return _improved(contract, best, search, rounds)


def _improved(
    contract: Contract,
    best: "_BestStock",
    search: Search,
    sweeps: Callable[[Contract, "_BestStock", Search], None],
) -> Solution[Ints]:
    while True:
        sweeps(contract, best, search)
        if not best.is_within(search.gap):
            _exchange(contract, best, search)
        deadline = search.deadline
        if search.gap or best.is_within(0) or deadline.is_endless or deadline.passed():
            return best.solution()


def mean_target(contract: Contract, search: Search, method: str = DEFAULT_METHOD) -> Solution[Ints]:
    """Common practice: raise the target for the long-run availability until the contract holds."""
    own = _BestStock(contract, search)
    if _require_reachable(contract):
        own.consider(contract.stocking.floor)
    else:
        _raise_mean_target(contract, search, method, own.consider)
    if own.stock is None and not search.deadline.passed():
        _first_plan(contract, own, search.effort.echelon)
    return own.solution()


def _stoppable(
    method: Callable[[Contract, Search], Solution[Ints]], contract: Contract, search: Search
) -> Solution[Ints]:
    def stopgap() -> Solution[Ints]:
        best = _BestStock(contract, _aside(search))
        _first_plan(contract, best, replace(search.effort.echelon, target_steps=2))
        return replace(best.solution(), warnings=(STOPGAP,))

    return anytime(partial(method, contract), search, stopgap)


CONTRACT_METHODS: Mapping[str, Callable[[Contract, Search], Solution[Ints]]] = {
    "contract-search": partial(_stoppable, contract_search),
    "mean-target": partial(_stoppable, mean_target),
    "greedy": partial(_stoppable, partial(mean_target, method="greedy")),
}


class _BestStock:
    """The cheapest stock that is known to keep the contract, and the best bound."""

    def __init__(self, contract: Contract, search: Search) -> None:
        self._stocking, self._search = contract.stocking, search
        self.stock: Ints | None = None
        self.cost = math.inf
        self.bound: Bound | None = None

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


def _require_reachable(contract: Contract) -> bool:
    """Says whether the least stock keeps the contract.

    Raises `InfeasibleError` with the bases at which no stock within the pins keeps it.
    """
    if contract.holds(contract.stocking.floor):
        return True
    if not contract.holds(contract.stocking.ceiling):
        raise _failure(contract)
    return False


def _first_plan(contract: Contract, best: _BestStock, effort: EchelonEffort) -> None:
    """A stock that keeps the contract, found in a few evaluations: a price on mean availability."""
    stocking = contract.stocking
    if _require_reachable(contract):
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
    blocks, fleets = request.formulation(0, guesses=True).portfolio().blocks, network.fleets
    base, weight = (
        np.searchsorted(network.bases, fleets.site),
        fleets.assets / network.systems[fleets.site],
    )
    offers: list[Offer | None] = [None] * len(blocks)

    def plan_for(by_base: Floats) -> Ints:
        prices = Prices(by_base[base] * weight)
        found = [block.cheapest(prices, start) for block, start in zip(blocks, offers, strict=True)]
        offers[:] = found
        return request.stock_of(Policies.joined([offer.policies for offer in found]))

    return plan_for


def _price_each_base(contract: Contract, best: _BestStock, search: Search) -> None:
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


def _raise_mean_target(
    contract: Contract, search: Search, method: str, consider: Callable[[Ints], None]
) -> None:
    stocking, effort = contract.stocking, search.effort.echelon
    quick = replace(_aside(search), gap=effort.target_gap)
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


def _sweep(
    sweeper: Sweeper | StreamSweeper,
    random: np.random.Generator,
    cycles: int,
    contract: Contract,
    best: _BestStock,
    search: Search,
) -> None:
    """Cycles of sweeps. The evaluator itself checks each stock that is cheaper than the best."""
    for cycle in range(cycles):
        if search.deadline.passed() or best.is_within(search.gap):
            break
        search.report(Progress("improving the plan", best.cost, best.bound, cycle, cycles))
        found = sweeper.cycle(SHAKES[cycle % len(SHAKES)], random)
        if found and (contract.stocking.cost(found[0]) < best.cost or cycle < len(SHAKES)):
            stock, tabulated = found
            risks = contract.risks(stock)
            sweeper.calibrate(tabulated, risks)
            if np.all(risks <= contract.limit):
                best.consider(stock)


def _exchange(contract: Contract, best: _BestStock, search: Search) -> None:
    start = best.solution().plan
    terms = replace(
        search.bounded(), keep=lambda found: best.consider(found.plan.reshape(start.shape))
    )
    exchanges = ExchangeSearch(search.effort.echelon.exchange_work)
    exchanges.run(ContractAllocation(contract), terms, start.ravel())


def _aside(search: Search) -> Search:
    """These steps are too small for a cluster."""
    return replace(search.aside(), scheduler=None)
