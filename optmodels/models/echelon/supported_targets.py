"""Keep an `echelon` plan within the stock that its history supports, or refuse its targets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.errors import SolveError, UnreachableError
from optmodels.core.result import ResultData, with_totals
from optmodels.core.text import rounded
from optmodels.models.common.evidence import (
    BEYOND_CAP,
    as_flags,
    refusal,
    refuted_by,
    stays_within_history,
)
from optmodels.models.common.part_rules import fill_rate_changes, min_fill_rates
from optmodels.models.common.views import plan_grid
from optmodels.models.echelon.demand import by_history
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.verification import shortfall
from solvers.echelon.formulation import Row
from solvers.echelon.tallies import Counted, Tally
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Progress, Search

_NEAR = 0.8
"""Once any part exceeds its cap, each part above this share of its own cap gets a row."""
_LOOSEST, _HALVINGS = 1e12, 4
"""The largest factor by which targets are loosened, and the steps of the bisection on it."""
_MOST_FLAGS = 12
_NO_PLAN = (InfeasibleError, NoPlanError, SolveError)
_SETTINGS = ("max_backorders", "min_availability", "confidence")


class StockCaps:
    """The caps on each part's stock over all sites. A cap becomes a row once a plan nears it."""

    def __init__(self, instance: EchelonInstance) -> None:
        self._most, self._sites = instance.supported_stock, np.ones(len(instance.layout.sites))
        self.parts = np.zeros(0, np.int64)
        """The parts whose caps are rows."""

    def rows(self) -> list[Row]:
        every = np.arange(len(self._most))
        return [
            Row(Tally(Counted.STOCK, 1.0 * (every == part), self._sites), self._most[part])
            for part in self.parts.tolist()
        ]

    def add_rows_against(self, stock: Ints) -> bool:
        """Add rows if this stock exceeds a cap, and return whether the search must be repeated."""
        total = stock.sum(axis=1)
        if is_beyond := bool((total > self._most).any()):
            self.parts = np.union1d(self.parts, np.flatnonzero(total > _NEAR * self._most))
        return is_beyond


Solver = Callable[[EchelonInstance, StockCaps, Search], ResultData]


class _UnsupportedError(Exception):
    """The message says why the history does not support the targets."""


def within_evidence(instance: EchelonInstance, solver: Solver, search: Search) -> ResultData:
    """Raises `UnreachableError` where only the history stands in the way of a plan."""
    caps = StockCaps(instance)
    if instance.demand.fit is not None:
        instance.demand.fit.run_holdout_test()  # First, since the search may take all the time.
    try:
        result = _supported(solver, caps, search, instance)
    except _UnsupportedError as reason:
        looser = _tightest(instance, partial(_supported, solver, caps, search.aside()), search)
        raise _refusal(str(reason), looser) from None
    if not len(caps.parts):
        return result
    names = instance.layout.parts[caps.parts].tolist()
    return with_totals(result, capped_by_history=names)


def with_track_record(instance: EchelonInstance, result: ResultData) -> ResultData:
    """Add how plans did in the holdout test, which takes each part and site as one stock point."""
    fit, (share, _) = instance.demand.fit, _tested_shares(instance, result)
    if fit is None or not share:
        return result
    return fit.with_record(result, share, False, stays_within_history(instance.problem))


def _supported(
    solver: Solver, caps: StockCaps, search: Search, instance: EchelonInstance
) -> ResultData:
    try:
        result = solver(instance, caps, search)
    except _NO_PLAN:
        if not len(caps.parts) or search.deadline.passed():
            raise
        raise _UnsupportedError(BEYOND_CAP) from None
    if ratio := _refuting_ratio(instance, result):
        raise _UnsupportedError(refuted_by(ratio))
    return result


def _tested_shares(instance: EchelonInstance, result: ResultData) -> tuple[float, float]:
    """The systems' backorders where a history gives the demand, as a share of those without any
    spares, and as a share of all backorders."""
    network, layout = instance.network, instance.layout
    is_tested = layout.from_file(by_history(instance.problem))
    waiting = (
        layout.from_file(plan_grid(instance.problem, result, "backorders")) * network.flows.own
    )
    own, bare = waiting[is_tested].sum(), (network.longest_pipeline * network.flows.own)[is_tested]
    return (min(float(own / bare.sum()), 1.0), float(own / waiting.sum())) if own > 0 else (0, 0)


def _refuting_ratio(instance: EchelonInstance, result: ResultData) -> float | None:
    """Return replayed over promised backorders if the holdout test refutes a limit on service."""
    fit, (share, tested) = instance.demand.fit, _tested_shares(instance, result)
    room = [
        shortfall(limit, limit.limit) / max(shortfall(limit, limit.value), 1e-300)
        for limit in result.limits.each
        if limit.limit and (limit.is_on_service or limit.kind in ("availability", "confidence"))
    ]
    if len((points := instance.protected)[0]):
        fill_rate = instance.layout.from_file(plan_grid(instance.problem, result, "fill_rate"))
        allowed, unfilled = (1 - each[points] for each in (instance.min_fill_rate, fill_rate))
        demand = instance.network.rate[points]
        room.append(float(demand @ allowed) / max(float(demand @ unfilled), 1e-300))
    if fit is None or not (share and room and stays_within_history(instance.problem)):
        return None
    rows = np.arange(len(fit.fits.place_in_test))
    if (curve := fit.holdout_curve(rows, np.ones(len(rows)), capped=True)) is None:
        return None
    outcome = curve.at(share)
    return outcome.ratio if outcome.refutes(1 + max(min(room) - 1, 0) / tested) else None


def _tightest(
    instance: EchelonInstance, solve: Callable[[EchelonInstance], ResultData], search: Search
) -> EchelonInstance | None:
    """Bisect on one factor for all shortfalls, to find the tightest targets that have a plan."""
    search.report(Progress("finding the tightest target that the history supports"))
    low, high, halvings = 1.0, np.inf, 0
    while halvings < _HALVINGS and low < _LOOSEST and not search.deadline.passed():
        factor, halvings = min(np.sqrt(low * high), 4 * low), halvings + (high < np.inf)
        try:
            solve(_loosened(instance, factor))
            high = factor
        except (_UnsupportedError, *_NO_PLAN):
            low = factor
    return None if high == np.inf else _loosened(instance, high)


def _refusal(reason: str, looser: EchelonInstance | None) -> UnreachableError:
    advice, changes = "", {}
    if looser is not None:
        settings = looser.problem.settings
        changes = {name: settings[name] for name in _SETTINGS if settings[name] is not None}
        changes |= {each.table_cell: each.level for each in looser.limits if each.is_service}
        parts = looser.problem.tables["parts"]
        fill_rates = min_fill_rates(parts, looser.relaxed_by).round(12)
        is_stated = parts.numbers("min_fill_rate") > 0
        for level in np.unique(fill_rates[is_stated]).tolist():
            rows = np.flatnonzero(is_stated & (fill_rates == level))
            changes |= fill_rate_changes(parts, rows, level)
        flags = as_flags(dict(list(changes.items())[:_MOST_FLAGS]))
        others = f" and {len(changes) - _MOST_FLAGS:,} more" * (len(changes) > _MOST_FLAGS)
        advice = f"The tightest that it supports is about {flags}{others}."
    return refusal("this target", reason, advice, changes)


def _loosened(instance: EchelonInstance, factor: float) -> EchelonInstance:
    """A setting's shortfall is rounded, so that the value that is named has been tried."""
    problem = instance.problem
    for name in _SETTINGS:
        if (value := problem.settings[name]) is not None:
            is_share = name != "max_backorders"
            allowed = rounded(factor * (1 - value if is_share else value), 2)
            problem = problem.with_setting(name, max(1 - allowed, 0.01) if is_share else allowed)
    return EchelonInstance(problem, instance.demand, instance.relaxed_by * factor)
