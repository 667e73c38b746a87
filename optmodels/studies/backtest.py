"""Plans on the earlier periods of a history, each replayed on the later ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from evaluators.demand import learning
from evaluators.demand.fits import are_short
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.result import BacktestData, ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.text import listed, quoted
from optmodels.models.base import Approach, Simulation
from optmodels.models.common.demand import FITS
from optmodels.studies.run import Run, solver_failures
from solvers.search.terms import Progress

ORIGINS = 3
SPAN = (0.5, 0.8)
"""The origins lie evenly between these shares of the history."""
FEWEST_PERIODS = 4
CURVE_POINTS, CURVE_GAP = 5, 5e-3
"""A curve has a frontier's inner points, since its two ends would squeeze them into a corner."""
PER_PART, OWNED = "per-part", "owned"
_REPLAY = Simulation(runs=4, replay=True)
_MEANS = ("cost", "units", "promised", "replayed", "fill_rate")


class _NoTargetMetError(SolveError, UnreachableError):
    """The backtest has no plan because its targets are out of reach, and not because it failed."""


def backtest(run: Run, fits: Sequence[str] | None = None, origins: int = ORIGINS) -> BacktestData:
    """Plan with each fit at each origin, and replay the later periods.

    The problem's own fit comes first, and an origin at which it has no plan is left out.

    The middle origin runs first, and gives the curves.
    """
    if unknown := [fit for fit in fits or () if fit not in FITS]:
        raise InputError(f"There is no fit {quoted(unknown[0])}. Choose from {listed(FITS, 'or')}.")
    periods, study = _origins(run.problem, origins), _Study(run)
    names = list(dict.fromkeys(fits or (run.problem.settings["fit"], *FITS)))
    middle, rows = periods[len(periods) // 2], list[Row]()
    for origin in sorted(periods, key=lambda period: period != middle):
        found = study.at(origin, names, with_curves=origin == middle)
        found = found if found and found[0]["fit"] == names[0] else []
        if run.search.deadline.passed():
            study.warnings.append("The backtest was stopped early, and shows what it had by then.")
            rows = rows or found
            break
        rows += found
    if not rows:
        is_refused = bool(study.failures) and isinstance(study.failures[0], UnreachableError)
        message = " ".join(["The backtest has no plan to replay.", *study.warnings[:1]])
        raise (_NoTargetMetError if is_refused else SolveError)(message)
    if _has_short_lead_times(run):
        study.warnings.append(
            "Many lead times are shorter than a period. The replay spreads each period's demand "
            "evenly, so it shows too few backorders for parts that are drawn several at a time."
        )
    rows.sort(key=lambda row: periods.index(row["origin"]))
    warnings = tuple(dict.fromkeys([*run.problem.warnings, *study.warnings]))
    return BacktestData(_means(rows), Rows.of(rows), Rows.of(study.curves), warnings, run.problem)


def _origins(problem: Problem, count: int) -> list[str]:
    """Choose the origins: the last period that each fit may see."""
    if problem.history is None:
        raise InputError(
            "A backtest needs a history of demand, and this problem has none. The fleet and "
            "echelon models take one as a history table, or with --history."
        )
    problem.require_own_demand()
    if count < 1:
        raise InputError(f"A backtest needs at least 1 origin, not {count}.")
    if (until := problem.settings["fit_until"]) is not None:
        return [until]
    past = problem.history.quantities
    start = learning.true_start(past)
    end = past.shape[1] - int((past == past).any(axis=0)[::-1].argmax())
    if (length := end - start) < FEWEST_PERIODS:
        message = f"A backtest needs a history of at least {FEWEST_PERIODS} periods, not {length}."
        raise InputError(message)
    first, last = (share * length for share in SPAN)
    if learning.can_learn(past[:, :end]) and first < learning.FEWEST_PERIODS <= last:
        first = learning.FEWEST_PERIODS
    seen = np.linspace(first, last, min(count, length)) if count > 1 else [(first + last) / 2]
    return [
        problem.history.periods[start + each - 1] for each in np.unique(np.round(seen)).astype(int)
    ]


def _has_short_lead_times(run: Run) -> bool:
    assert run.problem.history is not None
    return are_short(run.model.inventory(run.problem).lead_time / run.problem.history.period_length)


def _means(rows: Sequence[Row]) -> Rows:
    """Average each fit over the origins, leaving out any fit that lacks one of them."""
    origins, found = {row["origin"] for row in rows}, []
    for name in dict.fromkeys(row["fit"] for row in rows):
        if len(own := [row for row in rows if row["fit"] == name]) == len(origins):
            means = {key: float(np.mean([row[key] for row in own])) for key in _MEANS}
            took = ", ".join(dict.fromkeys(row["took"] for row in own))
            found.append({"fit": name, "took": took, **means})
    return Rows.of(found)


@dataclass(frozen=True)
class _Study:
    run: Run
    curves: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[Exception] = field(default_factory=list)

    def at(self, origin: str, fits: Sequence[str], with_curves: bool) -> list[Row]:
        problem = self.run.problem.with_setting("fit_until", origin)
        today = replace(self.run, problem=problem, search=self.run.search.aside())
        worth = np.nansum((stock := self.run.model.inventory(problem)).owned * stock.price)
        afresh = problem.without_stock()
        if afresh.settings["budget"] is not None:
            afresh = afresh.with_setting("budget", afresh.settings["budget"] + float(worth))

        def under(fit: str) -> Run:
            return replace(today, problem=afresh.with_setting("fit", fit))

        rows: dict[str, Row | None] = {}
        for fit in fits:
            known = next((row for row in rows.values() if row and row["took"] == fit), None)
            row = known or self._attempt(fit, origin, partial(_planned, under(fit)))
            if row and with_curves and all(each["fit"] != row["took"] for each in self.curves):
                self._add_curve(under(row["took"]), row)
            if row and fit not in ("auto", row["took"], fits[0]):
                self.warnings.append(
                    f"The fit {fit} is left out of the means: it has too little history."
                )
            else:
                rows[fit] = row
        if PER_PART in self.run.engine.methods(afresh):
            rows[PER_PART] = self._attempt(
                PER_PART, origin, partial(_planned, under("moments"), PER_PART)
            )
        if stock.owned.any():
            held = self._attempt(OWNED, origin, partial(_replayed, today, None))
            rows[OWNED] = held and held | {"cost": float(worth)}
        return [{"origin": origin, "fit": name} | row for name, row in rows.items() if row]

    def _attempt(self, name: str, origin: str, work: Callable[[], Row]) -> Row | None:
        if self.run.search.deadline.passed():
            return None
        self.run.search.report(Progress(f"Backtest: {name}, up to {origin}"))
        try:
            with solver_failures():
                row = work()
            return None if self.run.search.deadline.passed() else row
        except (UnreachableError, SolveError) as failure:
            self.failures.append(failure)
            self.warnings.append(f"Up to {origin}, {name} gave no plan: {failure}")
            return None

    def _add_curve(self, run: Run, own: Row) -> None:
        """Add a fit's curve: its plans for looser and tighter limits, where a plan meets them."""
        run = run.at_gap(CURVE_GAP)
        search, origin = run.search, run.problem.settings["fit_until"]
        steps, rows = run.engine.frontier(run.instance(), CURVE_POINTS + 2, search)[1:-1], [own]
        for step in steps[: len(steps) // 2] + steps[len(steps) // 2 + 1 :]:
            if not search.deadline.passed():
                with suppress(UnreachableError, SolveError), solver_failures():
                    rows.append(_replayed(run, step(search)))
        for row in sorted(rows, key=lambda row: row["cost"]):
            self.curves.append({"origin": origin, "fit": own["took"]} | {k: row[k] for k in _MEANS})


def _planned(run: Run, method: str | None = None) -> Row:
    approach = Approach(method or run.engine.methods(run.problem)[0])
    instance = run.engine.centred(run.instance())
    return _replayed(run, run.engine.solve(instance, approach, run.search))


def _replayed(run: Run, plan: ResultData | None) -> Row:
    result = run.simulate(plan and plan.plan, _REPLAY)
    return {
        "took": result.totals.fit,
        "cost": result.totals.cost,
        "units": int(np.sum(np.asarray(result.plan.columns["stock"]))),
        "promised": result.totals.promised_backorders,
        "replayed": result.totals.backorders,
        "fill_rate": result.totals.fill_rate,
    }
