"""Sensitivity analysis: the worth of other stocks and shorter repairs, at the shadow prices."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.limits import Limits
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.core.units import SECONDS
from optmodels.importing.results import read_result
from optmodels.models.base import PartFigures
from optmodels.models.registry import SCHEMAS
from optmodels.studies.plan_stocks import PlanStocks
from optmodels.studies.recorded_inputs import inputs_of
from optmodels.studies.run import Run, solver_failures

_LP_METHOD = "lp-rounding"
"""Shadow prices are those of the LP, so the quickest method that solves it will do."""
_DECISIVE_INPUTS = ["price", "holding_cost", "lead_time", "repair_time", "resupply_time"]
_DECISIVE_INPUTS += ["expedited_lead_time", "fitted_demand", "rate", "mtbf"]
"""Stored shadow prices hold only while these inputs are unchanged."""
_MOST_PER_FAMILY = 40
"""At most so many of a family's busiest parts are tried, since each takes an evaluation."""


@dataclass(frozen=True)
class Sensitivity(PlanStocks):
    """A plan, its result and its shadow prices, from which changes to the plan are valued."""

    run: Run
    plan: Any

    @classmethod
    def solved(cls, run: Run, result: ResultData) -> "Sensitivity":
        if result.status == "infeasible":
            raise UnreachableError(result.warnings[-1])
        _, instance, plan, _ = run.opened(result)
        return cls(run, instance, result, plan)

    @classmethod
    def given(cls, run: Run, source: Any) -> "Sensitivity":
        """Evaluate a given plan, with its stored shadow prices if they fit, or else the LP's."""
        run, instance, plan, warnings = run.opened(source)
        with solver_failures():
            result = warned(run.engine.evaluate(instance, plan, run.search), warnings)
        duals = _shadow_prices_in(_stored_limits(source, run, result), result.limits)
        if duals is None and _LP_METHOD in run.engine.methods(run.problem):
            with suppress(InputError, SolveError):  # Such as a problem that asks for nothing.
                duals = _shadow_prices_in(run.solve(_LP_METHOD).limits, result.limits)
        limits = result.limits.with_values("shadow_price", duals) if duals else result.limits
        return cls(run, instance, run.finished(replace(result, limits=limits), 0.0), plan)

    @cached_property
    def shadow_prices(self) -> Floats:
        return np.array([limit.shadow_price or 0.0 for limit in self.result.limits.each])

    @cached_property
    def values_service(self) -> bool:
        """Whether a part's `charge` values its service, by shadow prices or by stockout costs."""
        limits = self.result.limits.each
        is_free = self.run.engine.margins.costs_stockouts and not limits
        return is_free or any(limit.shadow_price is not None for limit in limits)

    @cached_property
    def money_per_unit(self) -> float:
        """What a unit of the objective is worth in money, or NaN."""
        budgets = [each.shadow_price for each in self.result.limits.each if each.kind == "budget"]
        dual = (budgets[0] or 0.0) if budgets else 1.0
        return 1 / dual if self.values_service and dual > 0 else np.nan

    @cached_property
    def own_figures(self) -> PartFigures:
        return self.figures(self.result)

    def figures(self, result: ResultData, instance: Any = None) -> PartFigures:
        duals = self.shadow_prices[: len(result.limits)]
        return self.run.engine.margins.figures(instance or self.instance, result, duals)

    @solver_failures()
    def with_stock(self, stock: Ints) -> ResultData:
        """Evaluate the plan with another stock, and with the same thresholds or repairers.

        The noise of a simulation would drown the effect of one spare. So where the plan's own
        figures are simulated, the formulas give only the change from them.
        """
        margins = self.run.engine.margins
        plan = margins.restocked(self.instance, self.plan, stock.ravel())
        result = margins.evaluate(self.instance, plan)
        if "simulation" not in (self.result.evaluator or ""):
            return result
        now, formula = self.result, self._by_formulas
        values = (
            new.value + seen.value - old.value
            for new, seen, old in zip(
                *(r.limits.each for r in (result, now, formula)), strict=False
            )
        )
        new, seen, old = (each.totals.availability for each in (result, now, formula))
        if new is not None and seen is not None and old is not None:
            result = with_totals(result, availability=new + (seen - old))
        limits = result.limits.with_values("value", values)
        return replace(result, limits=limits, status=limits.status)

    @cached_property
    def _by_formulas(self) -> ResultData:
        return self.run.engine.margins.evaluate(self.instance, self.plan)

    @solver_failures()
    def shorter_repairs(self, among: Flags | None = None) -> Rows:
        """Find what one day less of each part's lead time saves, at the same stock.

        A lead time under two days is halved instead. Parts of different families do not affect each
        other, so they are tried in the same evaluation.
        """
        before, margins = self.own_figures, self.run.engine.margins
        unit = self.run.problem.settings["time_unit"]
        time = np.minimum(SECONDS["day"] / SECONDS[unit] if unit else 1.0, before.lead_time / 2)
        is_left = (time > 0) & (before.demand > 0) & (True if among is None else among)
        order, saved = np.argsort(-before.pipeline, kind="stable"), np.full((2, len(time)), np.nan)
        for _ in range(_MOST_PER_FAMILY):
            if not len(left := order[is_left[order]]):
                break
            tried = left[np.unique(before.family[left], return_index=True)[1]]
            is_left[tried] = False
            shorter = margins.shortened(self.instance, time * np.isin(np.arange(len(time)), tried))
            after = self.figures(margins.evaluate(shorter, self.plan), shorter)
            saved[:, tried] = self.fall(before, after)[:, before.family[tried]]
        which = np.flatnonzero(saved[0] == saved[0])
        columns = {"part": self.parts.names, "lead_time": before.lead_time, "time": time}
        columns |= {"backorders": saved[0], "worth": saved[1] * self.money_per_unit}
        return Rows({name: values[which] for name, values in columns.items()})

    def fall(self, before: PartFigures, after: PartFigures) -> Floats:
        """Return each family's fall in the backorders that hold up a system, and in its charge."""
        family, count = before.family, len(before.family)
        falls = (
            (before.backorders - after.backorders) * before.affects_systems,
            before.charge - after.charge,
        )
        return np.array([np.bincount(family, each, count) for each in falls])


def _stored_limits(source: Any, run: Run, result: ResultData) -> Limits:
    """The limits stored with a plan, if it had the same objective, prices, times and demand."""
    schema = run.model.schema
    if isinstance(source, ResultData) and source.problem is not None:
        limits, is_own = source.limits, source.totals.own_terms is not None
        then = source.plan.columns | inputs_of(source.plan, source.problem, schema)
    else:
        try:
            stored = read_result(source, SCHEMAS, "the plan")
        except InputError:
            return Limits()
        limits, is_own = stored.limits, "own_terms" in stored.measures
        then = {**stored.key, **stored.numbers}
    now = result.plan.columns | inputs_of(result.plan, run.problem, schema)
    is_same = all(list(then.get(key, ())) == list(now[key]) for key in schema.plan.key) and all(
        name in then and np.allclose(then[name], now[name], 1e-6, 0, True)
        for name in _DECISIVE_INPUTS
        if name in now
    )
    return limits if is_same and not is_own else Limits()


def _shadow_prices_in(stored: Limits, limits: Limits) -> list[float | None] | None:
    """Return the stored shadow prices, or None unless they belong to the same limits."""
    is_same = len(stored) == len(limits) and all(
        (old.name, old.kind) == (new.name, new.kind)
        and np.isclose(old.limit or 0.0, new.limit or 0.0, 1e-9, 0)
        for old, new in zip(stored.each, limits.each, strict=True)
    )
    duals = [limit.shadow_price for limit in stored.each]
    return duals if is_same and any(dual is not None for dual in duals) else None
