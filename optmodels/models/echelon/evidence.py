"""Keep an `echelon` plan within the stock that its history supports, or refuse its targets."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from evaluators.demand.history import CAP_RULE
from optmodels.core.errors import SolveError, UnreachableError
from optmodels.core.result import ResultData
from optmodels.core.text import listed, number, percent, rounded
from optmodels.models.common.site_stock import grid
from optmodels.models.common.stock_cap import OVERRULE, supported_stock
from optmodels.models.echelon.instance import EchelonInstance
from solvers.echelon.formulation import Row
from solvers.echelon.tallies import Counted, Tally
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Progress, Search

_NEAR = 0.8
"""A part above this share of its cap gets its row with the first part that is beyond its own."""
_DOUBLINGS, _HALVINGS = 40, 4
_NO_PLAN = (InfeasibleError, NoPlanError, SolveError)
_SETTINGS = ("max_backorders", "min_availability", "confidence")


class StockCaps:
    """The caps on each part's stock over all sites. A cap becomes a row once a plan nears it."""

    def __init__(self, instance: EchelonInstance) -> None:
        problem, layout, stocking = instance.problem, instance.layout, instance.stocking
        is_stated = problem.tables["parts"].given("mtbf") | layout.assemblies.is_inner
        is_stated |= grid(problem, problem.tables["stock"], "demand_rate").any(axis=1)
        most = np.where(is_stated, np.inf, np.floor(supported_stock(problem)))[layout.part_rows]
        self._most = np.maximum(most, np.maximum(stocking.floor, stocking.owned).sum(axis=1))
        self._sites = np.ones(len(layout.sites))
        self.parts = np.zeros(0, np.int64)
        """Those whose caps are rows."""

    def rows(self) -> list[Row]:
        every = np.arange(len(self._most))
        return [
            Row(Tally(Counted.STOCK, 1.0 * (every == part), self._sites), self._most[part])
            for part in self.parts.tolist()
        ]

    def add_rows_against(self, stock: Ints) -> bool:
        """Says whether this stock is beyond a cap, so that the search must be repeated."""
        total = stock.sum(axis=1)
        if is_beyond := bool((total > self._most).any()):
            self.parts = np.union1d(self.parts, np.flatnonzero(total > _NEAR * self._most))
        return is_beyond


Solver = Callable[[EchelonInstance, StockCaps, Search], ResultData]


def within_evidence(instance: EchelonInstance, solver: Solver, search: Search) -> ResultData:
    """Raises `UnreachableError` where only the caps stand in the way of a plan."""
    caps = StockCaps(instance)
    try:
        result = solver(instance, caps, search)
    except _NO_PLAN:
        if not len(caps.parts) or search.deadline.passed():
            raise
        supported = _tightest(instance, lambda looser: solver(looser, caps, search.aside()), search)
        advice = f" The tightest that it supports is about {supported}." if supported else ""
        raise UnreachableError(
            f"The history does not support this target: some part would have to be stocked above "
            f"{CAP_RULE}.{advice} To plan beyond the history, add {OVERRULE}."
        ) from None
    if not len(caps.parts):
        return result
    names = instance.layout.parts[caps.parts].tolist()
    return replace(result, measures={**result.measures, "capped_by_history": names})


def _tightest(
    instance: EchelonInstance, solve: Callable[[EchelonInstance], ResultData], search: Search
) -> str:
    """In words, the tightest targets with a plan, if each shortfall grows by the same factor."""
    search.report(Progress("finding the best service that the history supports"))
    low, high, halvings = 1.0, np.inf, 0
    while halvings < _HALVINGS and low < 2**_DOUBLINGS and not search.deadline.passed():
        factor, halvings = min(np.sqrt(low * high), 4 * low), halvings + (high < np.inf)
        with suppress(*_NO_PLAN):
            solve(_loosened(instance, factor))
            high = factor
        low = low if high == factor else factor
    if high == np.inf:
        return ""
    looser = _loosened(instance, high)
    named = [
        f"{name}={number(value) if name == 'max_backorders' else percent(value, 6)}"
        for name in _SETTINGS
        if (value := looser.problem.settings[name]) is not None
    ]
    named += [limit.in_words(looser.problem) for limit in looser.limits if limit.is_service]
    return listed(named, most=6)


def _loosened(instance: EchelonInstance, factor: float) -> EchelonInstance:
    """A setting's shortfall is rounded, so that the value that is named has been tried."""
    problem = instance.problem
    for name in _SETTINGS:
        if (value := problem.settings[name]) is not None:
            is_share = name != "max_backorders"
            allowed = rounded(factor * (1 - value if is_share else value), 2)
            problem = problem.with_setting(name, max(1 - allowed, 0.01) if is_share else allowed)
    return EchelonInstance(problem, instance.demand, instance.relaxed_by * factor)
