"""A new plan that keeps last time's quantities, as far as the gap allows.

Parts are pinned at their old stock, those first that cost least at the shadow prices, and the
others are solved for. The bound is that of the problem without these pins.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.kept_tables import tables_kept
from optmodels.core.errors import Fault, InputError, SolveError
from optmodels.core.own_columns import joined
from optmodels.core.problem import Problem
from optmodels.core.questions import StoredResult
from optmodels.core.result import ResultData, is_other_model, warned, with_bound, with_totals
from optmodels.core.schema import Kind
from optmodels.core.totals import Kept
from optmodels.importing.results import read_result
from optmodels.models.registry import SCHEMAS
from optmodels.studies.margins import PricedPlan
from optmodels.studies.run import MethodLike, Run, with_source
from solvers.search.terms import Progress

_OWN_GAP = 0.1
"""Each search takes this share of the gap, and leaves the rest for keeping."""
_ONE_BY_ONE = 12
"""So few parts are each tried. Of more, the longest run in their order is sought."""
_CLOSE = 0.01
"""Of their number: the run is found to within this, which takes at most 8 halvings."""
_LEAST_SECONDS = 10.0
"""A trial may take as long as the free search did, or this."""

Trial = Callable[[Ints], ResultData | None]


@dataclass(frozen=True)
class _Window:
    """The objectives that will do, each times `sense`, which is 1 where less is better."""

    sense: int
    best: float
    worst: float

    @classmethod
    def of(cls, result: ResultData, run: Run, gap: float) -> "_Window":
        sense = -1 if run.model.view(run.problem, result).objective_kind is Kind.SHARE else 1
        own = sense * (result.objective or 0.0)
        bound = own if result.bound is None else sense * result.bound
        best = -np.inf if result.bound is None else bound - 1e-9 * abs(bound)
        return cls(sense, best, max(bound + gap * abs(bound), own + 1e-12 * abs(own)))

    def holds(self, objective: float) -> bool:
        """One that beats the bound would not be a plan of this problem."""
        return self.best <= self.sense * objective <= self.worst


def solve_from(run: Run, source: Any, method: MethodLike | None = None) -> ResultData:
    started, old = time.perf_counter(), read_result(source, SCHEMAS, "the old plan")
    model, key = run.problem.model, run.model.schema.plan.key
    if tuple(old.key) != key or old.model not in (None, model):
        raise InputError([Fault(f"this is no plan for the {model} model.", old.name)])
    gap, search = run.search.gap, replace(run.search, gap=_OWN_GAP * run.search.gap)
    run = replace(run, problem=with_source(run.problem, source), search=search)
    with tables_kept():
        best = run.solve(method)
        if is_other_model(best):
            raise InputError(f"{best.method} solves another model, so it keeps no old quantities.")
        if best.status != "infeasible":
            best = _keeping(PricedPlan.solved(run, best), old, gap, method)
    return replace(best, seconds=time.perf_counter() - started)


def _keeping(
    priced: PricedPlan, old: StoredResult, gap: float, method: MethodLike | None
) -> ResultData:
    best, run, before = priced.result, priced.run, _old_stock(priced, old)
    is_known = np.asarray(~np.isnan(before).all(axis=1))
    stock = np.where(is_known[:, None], np.nan_to_num(before), priced.stock).astype(np.int64)
    differs = (stock != priced.stock).any(axis=1)
    wanted = np.flatnonzero(differs & priced.allows(stock).all(axis=1))
    window = _Window.of(best, run, gap)

    def trial(kept: Ints) -> ResultData | None:
        is_pinned = is_known & ~differs
        is_pinned[kept] = True
        pins = np.where(is_pinned[:, None], stock, np.nan).ravel()
        return _pinned(priced, pins, window, method)

    order = wanted[np.argsort(_regret(priced, stock, wanted), kind="stable")]
    found = trial(order) if len(order) else None
    if found is None and len(order) > 1:
        found = _each(order, trial) if len(order) <= _ONE_BY_ONE else _run_of(order, trial)
    result = _proven(found, best, run) if found else best
    changed = (priced.by_part(result.plan.columns["stock"]) != stock).any(axis=1) & is_known
    kept: Kept = {
        "from": old.name,
        "parts": int(is_known.sum()),
        "changed": int(changed.sum()),
        "changed_afresh": int(differs.sum()),
        "objective_afresh": best.objective or 0.0,
    }
    notes = [f"{old.name} has none of these parts, so nothing was kept."] * (not is_known.any())
    if run.search.deadline.passed() and changed.any():
        notes.append("The search was stopped before all old quantities were tried.")
    return warned(with_totals(result, kept=kept), notes)


def _old_stock(priced: PricedPlan, old: StoredResult) -> Floats:
    """By part and site; NaN where the old plan has no row."""
    keys = zip(*old.key.values(), strict=True)
    known = dict(zip(keys, old.numbers["stock"].tolist(), strict=True))
    rows = zip(*(priced.result.plan.columns[name] for name in old.key), strict=True)
    found: Floats = priced.by_part([known.get(key, np.nan) for key in rows])
    return found


def _regret(priced: PricedPlan, stock: Ints, wanted: Ints) -> Floats:
    """What each one's old stock costs more, with the service that it gives priced in."""
    mixed = priced.stock.copy()
    mixed[wanted] = stock[wanted]
    try:
        now, then = priced.own_figures, priced.figures(priced.with_stock(mixed))
    except InputError:
        return np.zeros(len(wanted))
    if not priced.is_priced:
        return np.abs(then.cost - now.cost)[wanted]
    return np.asarray(-priced.fall(now, then)[1][now.family[wanted]])


def _each(order: Ints, trial: Trial) -> ResultData | None:
    kept, best = order[:0], None
    for part in order:
        if found := trial(np.append(kept, part)):
            kept, best = np.append(kept, part), found
    return best


def _run_of(order: Ints, trial: Trial) -> ResultData | None:
    low, high, best = 0, len(order), None
    while high - low > max(1, _CLOSE * len(order)):
        if found := trial(order[: (middle := (low + high) // 2)]):
            low, best = middle, found
        else:
            high = middle
    return best


def _pinned(
    priced: PricedPlan, pins: Floats, window: _Window, method: MethodLike | None
) -> ResultData | None:
    """The plan under these pins, if it is within the gap. A bound beyond that ends the search."""
    run = priced.run
    if run.search.deadline.passed():
        return None
    run.search.report(Progress("keeping old quantities"))
    held = run.within(max(_LEAST_SECONDS, priced.result.seconds))

    def watch(progress: Progress) -> None:
        if progress.bound is not None and window.sense * progress.bound > window.worst:
            held.search.deadline.interrupt()

    search = replace(held.search.aside(), report=watch)
    try:
        result = replace(held, problem=_with_pins(priced, pins), search=search).solve(method)
    except (InputError, SolveError):
        return None
    is_within = result.objective is not None and window.holds(result.objective)
    return result if is_within else None


def _with_pins(priced: PricedPlan, pins: Floats) -> Problem:
    """The table that holds the pins gets a row for each row of the plan."""
    problem, schema, plan = priced.run.problem, priced.run.model.schema, priced.result.plan
    spec = next(spec for spec in schema.tables if spec.key == schema.plan.key)
    table = problem.tables[spec.name]
    if len(spec.key) > 1:
        columns = joined(plan, table, spec, schema, table.columns)
        columns |= {name: np.asarray(plan.columns[name]) for name in spec.key}
        columns |= {n: np.nan_to_num(columns[n]) for n in ("owned", "rate") if n in columns}
        table = replace(table, columns=columns, extra={}, row_numbers=None)
    problem = replace(problem, tables={**problem.tables, spec.name: table})
    for name in ("min_stock", "max_stock"):
        problem = problem.with_column(
            spec.name, name, np.where(pins == pins, pins, table.numbers(name))
        )
    return problem


def _proven(found: ResultData, best: ResultData, run: Run) -> ResultData:
    """Evaluated without the pins, and with the proof and the prices of the free search."""
    fresh, prices = run.evaluate(found), best.limits.columns.get("shadow_price", ())
    if fresh.status == "violated":
        raise SolveError("The plan that keeps old quantities breaks a limit when it is evaluated.")
    result = replace(
        found,
        status="feasible",
        bound=None,
        lp_bound=best.lp_bound,
        plan=fresh.plan,
        limits=found.limits.with_values("shadow_price", prices),
        problem=best.problem,
        trace=best.trace,
        warnings=tuple(each for each in found.warnings if "ended the search" not in each),
    )
    return result if best.bound is None else with_bound(result, best.bound)
