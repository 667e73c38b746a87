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
from optmodels.core.joins import key_positions
from optmodels.core.own_columns import joined
from optmodels.core.problem import PINS, Problem
from optmodels.core.result import ResultData, is_other_model, warned, with_bound, with_totals
from optmodels.core.schema import Kind
from optmodels.core.study_data import StoredResult
from optmodels.core.table_edits import with_tables
from optmodels.core.totals import Kept
from optmodels.importing.results import read_result
from optmodels.models.registry import SCHEMAS
from optmodels.studies.run import MethodLike, Run, with_source
from optmodels.studies.sensitivity import Sensitivity
from solvers.search.terms import Progress

_OWN_GAP = 0.1
"""Each search takes this share of the gap, and leaves the rest for keeping."""
_ONE_BY_ONE = 12
"""Up to this many parts are tried one by one. For more, bisection finds the longest prefix."""
_BISECTION_TOLERANCE = 0.01
"""The bisection stops within this share of the parts, which takes at most 8 halvings."""
_LEAST_SECONDS = 10.0
"""Each pinned solve may take as long as the free search did, and at least so many seconds."""

SolveKeeping = Callable[[Ints], ResultData | None]
"""Solves with these parts at their old stock, and returns the plan if it is within the gap."""


@dataclass(frozen=True)
class _ObjectiveRange:
    """The range of objectives within the gap, times `sense`: 1 to minimise and -1 to maximise."""

    sense: int
    best: float
    worst: float

    @classmethod
    def of(cls, result: ResultData, run: Run, gap: float) -> "_ObjectiveRange":
        sense = -1 if run.model.view(run.problem, result).objective_kind is Kind.SHARE else 1
        own = sense * (result.objective or 0.0)
        bound = own if result.bound is None else sense * result.bound
        best = -np.inf if result.bound is None else bound - 1e-9 * abs(bound)
        return cls(sense, best, max(bound + gap * abs(bound), own + 1e-12 * abs(own)))

    def holds(self, objective: float) -> bool:
        """Whether the objective is in range. A plan that beats the bound cannot be feasible."""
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
            best = _keep_old_stock(Sensitivity.solved(run, best), old, gap, method)
    return replace(best, seconds=time.perf_counter() - started)


def _keep_old_stock(
    analysis: Sensitivity, old: StoredResult, gap: float, method: MethodLike | None
) -> ResultData:
    best, run, before = analysis.result, analysis.run, _old_stock(analysis, old)
    is_known = np.asarray(~np.isnan(before).all(axis=1))
    stock = np.where(is_known[:, None], np.nan_to_num(before), analysis.stock).astype(np.int64)
    differs = (stock != analysis.stock).any(axis=1)
    wanted = np.flatnonzero(differs & analysis.allows(stock).all(axis=1))
    accepted = _ObjectiveRange.of(best, run, gap)

    def solve_keeping(kept: Ints) -> ResultData | None:
        is_pinned = is_known & ~differs
        is_pinned[kept] = True
        pins = np.where(is_pinned[:, None], stock, np.nan).ravel()
        return _solve_pinned(analysis, pins, accepted, method)

    order = wanted[np.argsort(_reduced_costs(analysis, stock, wanted), kind="stable")]
    found = solve_keeping(order) if len(order) else None
    if found is None and len(order) > 1:
        found = (
            _one_by_one(order, solve_keeping)
            if len(order) <= _ONE_BY_ONE
            else _longest_prefix(order, solve_keeping)
        )
    result = _with_free_bound(found, best, run) if found else best
    changed = (analysis.by_part(result.plan.columns["stock"]) != stock).any(axis=1) & is_known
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


def _old_stock(analysis: Sensitivity, old: StoredResult) -> Floats:
    """The old stock by part and site, with NaN where the old plan has no row."""
    plan = analysis.result.plan.columns
    rows = key_positions(old.key.values(), (plan[name] for name in old.key))
    found: Floats = analysis.by_part(np.append(old.numbers["stock"], np.nan)[rows])
    return found


def _reduced_costs(analysis: Sensitivity, stock: Ints, wanted: Ints) -> Floats:
    """The reduced cost of each wanted part's old stock: its extra cost at the shadow prices."""
    mixed = analysis.stock.copy()
    mixed[wanted] = stock[wanted]
    try:
        now, then = analysis.own_figures, analysis.figures(analysis.with_stock(mixed))
    except InputError:
        return np.zeros(len(wanted))
    if not analysis.values_service:
        return np.abs(then.cost - now.cost)[wanted]
    return np.asarray(-analysis.fall(now, then)[1][now.family[wanted]])


def _one_by_one(order: Ints, solve_keeping: SolveKeeping) -> ResultData | None:
    kept, best = order[:0], None
    for part in order:
        if found := solve_keeping(np.append(kept, part)):
            kept, best = np.append(kept, part), found
    return best


def _longest_prefix(order: Ints, solve_keeping: SolveKeeping) -> ResultData | None:
    low, high, best = 0, len(order), None
    while high - low > max(1, _BISECTION_TOLERANCE * len(order)):
        if found := solve_keeping(order[: (middle := (low + high) // 2)]):
            low, best = middle, found
        else:
            high = middle
    return best


def _solve_pinned(
    analysis: Sensitivity, pins: Floats, accepted: _ObjectiveRange, method: MethodLike | None
) -> ResultData | None:
    """The plan under these pins, if it is within the gap. A bound beyond that ends the search."""
    run = analysis.run
    if run.search.deadline.passed():
        return None
    run.search.report(Progress("keeping old quantities"))
    held = run.within(max(_LEAST_SECONDS, analysis.result.seconds))

    def watch(progress: Progress) -> None:
        if progress.bound is not None and accepted.sense * progress.bound > accepted.worst:
            held.search.deadline.interrupt()

    search = replace(held.search.aside(), report=watch)
    try:
        result = replace(held, problem=_with_pins(analysis, pins), search=search).solve(method)
    except (InputError, SolveError):
        return None
    is_within = result.objective is not None and accepted.holds(result.objective)
    return result if is_within else None


def _with_pins(analysis: Sensitivity, pins: Floats) -> Problem:
    """Set `min_stock` and `max_stock` to the pins, in a table that has all the plan's rows."""
    problem, schema, plan = analysis.run.problem, analysis.run.model.schema, analysis.result.plan
    spec = next(spec for spec in schema.tables if spec.key == schema.plan.key)
    table = problem.tables[spec.name]
    if len(spec.key) > 1:
        columns = joined(plan, table, spec, schema, table.columns)
        columns |= {name: np.asarray(plan.columns[name]) for name in spec.key}
        columns |= {n: np.nan_to_num(columns[n]) for n in ("owned", "rate") if n in columns}
        table = replace(table, columns=columns, extra={}, row_numbers=None)
    pinned = {name: np.where(pins == pins, pins, table.numbers(name)) for name in PINS}
    return with_tables(problem, table.with_columns(pinned))


def _with_free_bound(found: ResultData, best: ResultData, run: Run) -> ResultData:
    """Evaluate the plan without the pins, and give it the free search's bound and shadow prices."""
    fresh, shadow_prices = run.evaluate(found), best.limits.columns.get("shadow_price", ())
    if fresh.status == "violated":
        raise SolveError("The plan that keeps old quantities breaks a limit when it is evaluated.")
    result = replace(
        found,
        status="feasible",
        bound=None,
        lp_bound=best.lp_bound,
        plan=fresh.plan,
        limits=found.limits.with_values("shadow_price", shadow_prices),
        problem=best.problem,
        trace=best.trace,
        warnings=tuple(each for each in found.warnings if "ended the search" not in each),
    )
    return result if best.bound is None else with_bound(result, best.bound)
