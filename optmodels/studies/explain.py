"""Why one part has its stock: the plans with a few spares fewer or more, each evaluated."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Ints
from evaluators.demand.kept_tables import tables_kept
from optmodels.core.errors import Fault, InputError
from optmodels.core.limits import Limit
from optmodels.core.problem import Problem
from optmodels.core.questions import ExplanationData
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows, plain
from optmodels.core.spelling import suggestion
from optmodels.core.text import quoted
from optmodels.studies.margins import PricedPlan
from optmodels.studies.run import Run
from solvers.search.terms import Progress

STEPS = 2
"""To each side, of a pack or a minimum order each."""
_NEXT_TO_NOTHING = 1e-6
"""Backorders."""
_WITHDRAWN = ("superseded_by", "obsolete")
"""These decide even where more of the part would gain nothing."""


@dataclass(frozen=True)
class _Neighbour:
    stock: Ints
    site: int | None
    """Where it differs from the one before."""
    result: ResultData


def explain(run: Run, name: str, plan: Any = None) -> tuple[ExplanationData, Problem]:
    """Without a plan, of the one that `solve` finds. The problem has the plan among its sources."""
    part = _position(run, name)
    with tables_kept():
        priced = (
            PricedPlan.solved(run, run.solve()) if plan is None else PricedPlan.given(run, plan)
        )
        run.search.report(Progress("trying other stocks"))
        fewer, more = (_neighbours(priced, part, sign) for sign in (-1, 1))
        shorter = priced.shorter_repairs(np.arange(len(priced.stock)) == part)
    own, figures = _Neighbour(priced.stock, None, priced.result), priced.own_figures
    steps = [_step(priced, part, each) for each in (*fewer[::-1], own, *more)]
    limit = _bearing(priced, [each.result for each in (*fewer[:1], *more[:1])])
    nearest = [steps[len(fewer) + side] for side, some in ((-1, fewer), (1, more)) if some]
    data = ExplanationData(
        part=priced.parts.names[part],
        description=priced.result.plan[part * priced.stock.shape[1]].get("description"),
        stock=int(priced.stock[part].sum()),
        owned=int(priced.parts.owned[part]),
        demand=float(figures.demand[part]),
        pipeline=float(figures.pipeline[part]),
        decided_by=_decided_by(priced, part, nearest, limit, is_given=plan is not None),
        limit=limit.title if limit else None,
        steps=Rows.of(steps),
        shorter_repair=shorter[0] if shorter else None,
        remarks=tuple(run.engine.margins.remarks(priced.instance, priced.result, part)),
        warnings=priced.result.warnings,
    )
    return data, priced.run.problem


def _position(run: Run, name: str) -> int:
    parts = run.model.inventory(run.problem)
    names: list[str] = parts.names.tolist()
    alike = [row for row, each in enumerate(names) if each.casefold() == name.strip().casefold()]
    if name in names or len(alike) == 1:
        return names.index(name) if name in names else alike[0]
    message = f"there is no {parts.noun} {quoted(name)}. {suggestion(name, names)}"
    raise InputError([Fault(message, run.problem.tables[f"{parts.noun}s"].file)])


def _neighbours(priced: PricedPlan, part: int, sign: int) -> list[_Neighbour]:
    """Each step is at the site where it does best, among those that the pins allow if any do."""
    found, stock = list[_Neighbour](), priced.stock
    for _ in range(STEPS):
        moved = priced.allowed_stocks.neighbour(stock, sign)
        is_possible, is_allowed = moved[part] >= 0, priced.allows(moved)[part]
        tried = []
        for site in np.flatnonzero(is_allowed if is_allowed.any() else is_possible).tolist():
            (other := stock.copy())[part, site] = moved[part, site]
            with suppress(InputError):  # An exact evaluator may have no room for one more.
                tried.append(_Neighbour(other, site, priced.with_stock(other)))
        if not tried:
            break
        found.append(min(tried, key=lambda each: _badness(priced, each.result)))
        stock = found[-1].stock
    return found


def _badness(priced: PricedPlan, result: ResultData) -> tuple[float, ...]:
    figures = priced.figures(result)
    if priced.is_priced:
        return float(figures.charge.sum()), float(figures.backorders.sum())
    worst = max((_excess(each) for each in result.limits.each if each.kind != "budget"), default=0)
    return worst, float(figures.backorders.sum())


def _excess(limit: Limit) -> float:
    return (limit.value - (limit.limit or 0.0)) * (-1 if limit.is_minimum else 1)


def _step(priced: PricedPlan, part: int, step: _Neighbour) -> Row:
    result, own, figures = step.result, priced.own_figures, priced.figures(step.result)
    backorders, gain = priced.fall(own, figures)[:, own.family[part]]
    row = {"stock": step.stock[part].sum()}
    if priced.stock.shape[1] > 1:
        sites = priced.by_part(result.plan.columns["site"])[part]
        row["site"] = None if step.site is None else sites[step.site]
    row |= {name: getattr(figures, name)[part] for name in ("cost", "backorders", "fill_rate")}
    if priced.parts.noun == "site":
        row["backorders"] = figures.backorders.sum()
    handling = [each.totals.handling_cost or 0.0 for each in (result, priced.result)]
    row |= {
        "extra_cost": figures.cost[part] - own.cost[part] + handling[0] - handling[1],
        "availability": result.totals.availability,
        "backorders_saved": backorders,
        "net_gain": gain * priced.money,
        "allowed": priced.allows(step.stock)[part].all(),
        "missed": [limit.title for limit in result.limits.each if limit.is_missed],
    }
    shown: Row = plain(row)
    return shown


def _bearing(priced: PricedPlan, neighbours: list[ResultData]) -> Limit | None:
    """Of the limits that a step moves: the budget, or else the one that it moves by most money;
    without prices, one that it breaks."""
    own = priced.result.limits.each
    scores = {
        (
            before.kind == "budget",
            abs(after.value - before.value) * (before.shadow_price or 0.0),
            after.is_missed and not before.is_missed,
            -row,
        ): before
        for result in neighbours
        for row, (before, after) in enumerate(zip(own, result.limits.each, strict=True))
        if before.limit is not None and abs(after.value - before.value) > 1e-12 * abs(before.value)
    }
    return scores[max(scores)] if scores else None


def _decided_by(
    priced: PricedPlan, part: int, nearest: list[Row], limit: Limit | None, is_given: bool
) -> str:
    """A pin decides where it holds the part at every site, or holds it back from a gain."""
    stock, allowed, pins = priced.stock[part], priced.allowed_stocks, priced.pins
    below, above = (allowed.neighbour(priced.stock, direction)[part] for direction in (-1, 1))
    if not priced.allows(priced.stock)[part].all():
        return "plan"
    gains = {step["stock"] > stock.sum(): step["net_gain"] for step in nearest}
    wants_more, wants_fewer = (gains.get(more) is None or gains[more] > 0 for more in (True, False))
    for name, most in pins.ceilings.items():
        if (above > most[part]).all() and (wants_more or name in _WITHDRAWN):
            return name
    for name, least in pins.floors.items():
        is_held = (below < least[part]) & (least[part] > 0)
        is_pin = name != "owned" and is_held.any() and (name != "min_stock" or wants_fewer)
        if is_pin or (name == "owned" and is_held.any() and (stock == least[part]).all()):
            return name
    if not priced.own_figures.demand[part]:
        return "demand"
    is_by_budget = priced.run.problem.settings.get("budget") is not None
    is_cheaper = [s["extra_cost"] < 0 and s["allowed"] and not s["missed"] for s in nearest]
    if is_given and (priced.result.status == "violated" or (any(is_cheaper) and not is_by_budget)):
        return "plan"
    if is_by_budget and all(step["backorders_saved"] < _NEXT_TO_NOTHING for step in nearest):
        return "ample"
    if (allowed.has_gap & (allowed.step_of(priced.stock) == 1))[part].any():
        return "min_order"
    if allowed.pack_size[part].max() > 1 and stock.sum() > priced.parts.owned[part]:
        return "pack_size"
    is_slack = priced.is_priced and limit is not None and limit.shadow_price == 0
    is_balanced = priced.run.engine.margins.costs_stockouts and (limit is None or is_slack)
    return "cost" if is_balanced else "limit"
