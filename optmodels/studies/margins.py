"""A plan at its shadow prices: what other stocks and shorter repairs would do to it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.inputs import inputs_of
from optmodels.core.inventory import Inventory
from optmodels.core.limits import Limits
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.core.units import SECONDS
from optmodels.importing.results import read_result
from optmodels.models.base import PartFigures, Pins
from optmodels.models.common.allowed_stocks import allowed_stocks
from optmodels.models.registry import SCHEMAS
from optmodels.studies.run import Run, solver_failures
from solvers.portfolio.allowed_stocks import AllowedStocks

_FOR_PRICES = "lp-rounding"
"""Shadow prices are those of the LP, so the quickest method that solves it will do."""
_PRICED_ON = ["price", "holding_cost", "lead_time", "repair_time", "resupply_time"]
_PRICED_ON += ["expedited_lead_time", "fitted_demand", "rate", "mtbf"]
_MOST_ROUNDS = 40
"""Of one family's parts, so many of the busiest get a shorter repair, each in an evaluation."""


@dataclass(frozen=True)
class PricedPlan:
    run: Run
    instance: Any
    plan: Any
    result: ResultData

    @classmethod
    def solved(cls, run: Run, result: ResultData) -> "PricedPlan":
        if result.status == "infeasible":
            raise UnreachableError(result.warnings[-1])
        _, instance, plan, _ = run.opened(result)
        return cls(run, instance, plan, result)

    @classmethod
    def given(cls, run: Run, source: Any) -> "PricedPlan":
        """With the prices that were stored with it for the same problem, or else the problem's."""
        run, instance, plan, warnings = run.opened(source)
        with solver_failures():
            result = warned(run.engine.evaluate(instance, plan, run.search), warnings)
        prices = _prices_in(_stored_limits(source, run, result), result.limits)
        if prices is None and _FOR_PRICES in run.engine.methods(run.problem):
            with suppress(InputError, SolveError):  # Such as a problem that asks for nothing.
                prices = _prices_in(run.solve(_FOR_PRICES).limits, result.limits)
        limits = result.limits.with_values("shadow_price", prices) if prices else result.limits
        return cls(run, instance, plan, run.finished(replace(result, limits=limits), 0.0))

    @cached_property
    def parts(self) -> Inventory:
        return self.run.model.inventory(self.run.problem)

    @cached_property
    def prices(self) -> Floats:
        return np.array([limit.shadow_price or 0.0 for limit in self.result.limits.each])

    @cached_property
    def is_priced(self) -> bool:
        """So that a part's `charge` counts its service too."""
        limits = self.result.limits.each
        is_free = self.run.engine.margins.costs_stockouts and not limits
        return is_free or any(limit.shadow_price is not None for limit in limits)

    @cached_property
    def money(self) -> float:
        """What a unit of the objective is worth in money, or NaN."""
        budgets = [each.shadow_price for each in self.result.limits.each if each.kind == "budget"]
        price = (budgets[0] or 0.0) if budgets else 1.0
        return 1 / price if self.is_priced and price > 0 else np.nan

    @cached_property
    def stock(self) -> Ints:
        """By part and site, as are `inputs` and the pins."""
        return self.by_part(self.result.plan.columns["stock"]).astype(np.int64)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        found = inputs_of(self.result.plan, self.run.problem, self.run.model.schema)
        return {name: self.by_part(values) for name, values in found.items()}

    @cached_property
    def allowed_stocks(self) -> AllowedStocks:
        """By the packs and the minimum orders, whatever the pins."""
        return allowed_stocks(self.inputs)

    @cached_property
    def pins(self) -> Pins:
        own, given = self.run.engine.margins.pins(self.instance), self.inputs
        floors = {name: given[name] for name in ("min_stock", "owned") if name in given}
        ceilings = {name: self.by_part(most) for name, most in own.ceilings.items()}
        if "max_stock" in given:
            ceilings.setdefault("max_stock", given["max_stock"])
        return Pins(
            floors | {name: self.by_part(least) for name, least in own.floors.items()}, ceilings
        )

    def allows(self, stock: Ints) -> Flags:
        """Where a search might have chosen this stock."""
        least = np.fmax.reduce(list(self.pins.floors.values()))
        most = np.fmin.reduce([np.full(stock.shape, np.inf), *self.pins.ceilings.values()])
        is_within = (stock >= least) & (stock <= np.fmax(most, least))
        return np.asarray(is_within & self.allowed_stocks.allows(stock))

    def by_part(self, column: Any) -> Any:
        return np.asarray(column).reshape(len(self.parts.names), -1)

    @cached_property
    def own_figures(self) -> PartFigures:
        return self.figures(self.result)

    def figures(self, result: ResultData, instance: Any = None) -> PartFigures:
        prices = self.prices[: len(result.limits)]
        return self.run.engine.margins.figures(instance or self.instance, result, prices)

    @solver_failures()
    def with_stock(self, stock: Ints) -> ResultData:
        """All else stays as it is: thresholds, or repairers.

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
        """For each part by itself, what a day less saves at the same stock; or half of a lead time
        that is under two days. Parts of different families are tried at once."""
        before, margins = self.own_figures, self.run.engine.margins
        unit = self.run.problem.settings["time_unit"]
        time = np.minimum(SECONDS["day"] / SECONDS[unit] if unit else 1.0, before.lead_time / 2)
        is_left = (time > 0) & (before.demand > 0) & (True if among is None else among)
        order, saved = np.argsort(-before.pipeline, kind="stable"), np.full((2, len(time)), np.nan)
        for _ in range(_MOST_ROUNDS):
            if not len(left := order[is_left[order]]):
                break
            tried = left[np.unique(before.family[left], return_index=True)[1]]
            is_left[tried] = False
            shorter = margins.shortened(self.instance, time * np.isin(np.arange(len(time)), tried))
            after = self.figures(margins.evaluate(shorter, self.plan), shorter)
            saved[:, tried] = self.fall(before, after)[:, before.family[tried]]
        which = np.flatnonzero(saved[0] == saved[0])
        columns = {"part": self.parts.names, "lead_time": before.lead_time, "time": time}
        columns |= {"backorders": saved[0], "worth": saved[1] * self.money}
        return Rows({name: values[which] for name, values in columns.items()})

    def fall(self, before: PartFigures, after: PartFigures) -> Floats:
        """By family, in the backorders that hold up a system, and in the charge."""
        family, count = before.family, len(before.family)
        falls = (
            (before.backorders - after.backorders) * before.is_felt,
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
        for name in _PRICED_ON
        if name in now
    )
    return limits if is_same and not is_own else Limits()


def _prices_in(stored: Limits, limits: Limits) -> list[float | None] | None:
    """None unless they are for the same limits."""
    is_same = len(stored) == len(limits) and all(
        (old.name, old.kind) == (new.name, new.kind)
        and np.isclose(old.limit or 0.0, new.limit or 0.0, 1e-9, 0)
        for old, new in zip(stored.each, limits.each, strict=True)
    )
    prices = [limit.shadow_price for limit in stored.each]
    return prices if is_same and any(price is not None for price in prices) else None
