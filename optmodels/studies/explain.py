"""Why one part has its stock: the plans with a few spares fewer or more, each evaluated."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Ints
from evaluators.demand.kept_tables import tables_kept
from optmodels.core.errors import Fault, InputError
from optmodels.core.limits import Limit
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows, plain
from optmodels.core.spelling import suggestion
from optmodels.core.study_data import ExplanationData
from optmodels.core.text import quoted
from optmodels.studies.run import Run
from optmodels.studies.sensitivity import Sensitivity
from solvers.search.terms import Progress

STEPS = 2
"""How many steps are tried in each direction. A step is one unit, a pack or a minimum order."""
_NEXT_TO_NOTHING = 1e-6
"""A saving of fewer backorders than this counts as none."""
_WITHDRAWN = ("superseded_by", "obsolete")
"""The columns that decide a stock even where more of the part would gain nothing."""


@dataclass(frozen=True)
class _Neighbour:
    stock: Ints
    site: int | None
    """The site at which this stock differs from that of the step before."""
    result: ResultData


def explain(run: Run, name: str, plan: Any = None) -> ExplanationData:
    """Explain a part's stock in the given plan, or else in the one that `solve` finds."""
    part = _position(run, name)
    with tables_kept():
        analysis = (
            Sensitivity.solved(run, run.solve()) if plan is None else Sensitivity.given(run, plan)
        )
        run.search.report(Progress("trying other stocks"))
        fewer, more = (_neighbours(analysis, part, sign) for sign in (-1, 1))
        shorter = analysis.shorter_repairs(np.arange(len(analysis.stock)) == part)
    own, figures = _Neighbour(analysis.stock, None, analysis.result), analysis.own_figures
    steps = [_step(analysis, part, each) for each in (*fewer[::-1], own, *more)]
    limit = _deciding_limit(analysis, [each.result for each in (*fewer[:1], *more[:1])])
    nearest = [steps[len(fewer) + side] for side, some in ((-1, fewer), (1, more)) if some]
    return ExplanationData(
        part=analysis.parts.names[part],
        description=analysis.result.plan[part * analysis.stock.shape[1]].get("description"),
        stock=int(analysis.stock[part].sum()),
        owned=int(analysis.parts.owned[part]),
        demand=float(figures.demand[part]),
        pipeline=float(figures.pipeline[part]),
        decided_by=_decided_by(analysis, part, nearest, limit, is_given=plan is not None),
        limit=limit.title if limit else None,
        steps=Rows.of(steps),
        shorter_repair=shorter[0] if shorter else None,
        remarks=tuple(run.engine.margins.remarks(analysis.instance, analysis.result, part)),
        warnings=analysis.result.warnings,
        problem=analysis.run.problem,
    )


def _position(run: Run, name: str) -> int:
    parts = run.model.inventory(run.problem)
    names: list[str] = parts.names.tolist()
    alike = [row for row, each in enumerate(names) if each.casefold() == name.strip().casefold()]
    if name in names or len(alike) == 1:
        return names.index(name) if name in names else alike[0]
    message = f"there is no {parts.noun} {quoted(name)}. {suggestion(name, names)}"
    raise InputError([Fault(message, run.problem.tables[f"{parts.noun}s"].file)])


def _neighbours(analysis: Sensitivity, part: int, sign: int) -> list[_Neighbour]:
    """Step the part's stock down or up, each time at the best site, preferring allowed stocks."""
    found, stock = list[_Neighbour](), analysis.stock
    for _ in range(STEPS):
        moved = analysis.allowed_stocks(stock).neighbour(stock, sign)[part]
        is_allowed = np.array(
            [analysis.allows(_with(stock, part, *each))[part, each[0]] for each in enumerate(moved)]
        )
        tried = []
        for site in np.flatnonzero(is_allowed if is_allowed.any() else moved >= 0).tolist():
            other = _with(stock, part, site, moved[site])
            with suppress(InputError):  # An exact evaluator may have no room for one more.
                tried.append(_Neighbour(other, site, analysis.with_stock(other)))
        if not tried:
            break
        found.append(min(tried, key=lambda each: _rank(analysis, each.result)))
        stock = found[-1].stock
    return found


def _with(stock: Ints, part: int, site: int, level: int) -> Ints:
    (other := stock.copy())[part, site] = level
    return other


def _rank(analysis: Sensitivity, result: ResultData) -> tuple[float, ...]:
    figures = analysis.figures(result)
    below_fill_rate = sum(each.value for each in result.limits.each if each.kind == "parts")
    if analysis.values_service:
        return below_fill_rate, float(figures.charge.sum()), float(figures.backorders.sum())
    worst = max((_excess(each) for each in result.limits.each if each.kind != "budget"), default=0)
    return below_fill_rate, worst, float(figures.backorders.sum())


def _excess(limit: Limit) -> float:
    return (limit.value - (limit.limit or 0.0)) * (-1 if limit.is_minimum else 1)


def _step(analysis: Sensitivity, part: int, step: _Neighbour) -> Row:
    result, own, figures = step.result, analysis.own_figures, analysis.figures(step.result)
    backorders, gain = analysis.fall(own, figures)[:, own.family[part]]
    row = {"stock": step.stock[part].sum()}
    if analysis.stock.shape[1] > 1:
        sites = analysis.by_part(result.plan.columns["site"])[part]
        row["site"] = None if step.site is None else sites[step.site]
    row |= {name: getattr(figures, name)[part] for name in ("cost", "backorders", "fill_rate")}
    if analysis.parts.noun == "site":
        row["backorders"] = figures.backorders.sum()
    handling = [each.totals.handling_cost or 0.0 for each in (result, analysis.result)]
    row |= {
        "extra_cost": figures.cost[part] - own.cost[part] + handling[0] - handling[1],
        "availability": result.totals.availability,
        "backorders_saved": backorders,
        "net_gain": gain * analysis.money_per_unit,
        "allowed": analysis.allows(step.stock)[part].all(),
        "missed": [limit.title for limit in result.limits.each if limit.is_missed],
    }
    shown: Row = plain(row)
    return shown


def _deciding_limit(analysis: Sensitivity, neighbours: list[ResultData]) -> Limit | None:
    """Choose the limit that the part bears on most.

    Among those that a step moves, that is the budget, or else the one whose move is worth most at
    its shadow price, or else one that the step breaks.
    """
    own = analysis.result.limits.each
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
    analysis: Sensitivity, part: int, nearest: list[Row], limit: Limit | None, is_given: bool
) -> str:
    """Name what decides the stock. A pin does if it holds at every site, or prevents a gain."""
    stock = analysis.stock[part]
    allowed = analysis.allowed_stocks(analysis.stock)
    pins = analysis.pins
    below, above = (allowed.neighbour(analysis.stock, direction)[part] for direction in (-1, 1))
    if not analysis.allows(analysis.stock)[part].all():
        return "plan"
    gains = {step["stock"] > stock.sum(): step["net_gain"] for step in nearest}
    wants_more, wants_fewer = (gains.get(more) is None or gains[more] > 0 for more in (True, False))
    for name, most in analysis.max_stocks(analysis.stock).items():
        if (above > most[part]).all() and (wants_more or name in _WITHDRAWN):
            return name
    for name, least in pins.lower.items():
        is_held = (below < least[part]) & (least[part] > 0)
        is_pin = name != "owned" and is_held.any() and (name != "min_stock" or wants_fewer)
        if is_pin or (name == "owned" and is_held.any() and (stock == least[part]).all()):
            return name
    own_rates = {e.title for e in analysis.result.limits.each if e.kind == "parts" and not e.value}
    one_fewer = [s["missed"] for s in nearest if s["allowed"] and s["stock"] == stock.sum() - 1]
    if "min_fill_rate" not in pins.lower and any(own_rates.intersection(m) for m in one_fewer):
        return "min_fill_rate"  # On a network, a fill rate sets no least stock for any one site.
    if not analysis.own_figures.demand[part]:
        return "demand"
    is_by_budget = analysis.run.problem.settings.get("budget") is not None
    is_cheaper = [s["extra_cost"] < 0 and s["allowed"] and not s["missed"] for s in nearest]
    if is_given and (
        analysis.result.status == "violated" or (any(is_cheaper) and not is_by_budget)
    ):
        return "plan"
    if is_by_budget and all(step["backorders_saved"] < _NEXT_TO_NOTHING for step in nearest):
        return "ample"
    if (allowed.has_gap & (allowed.step_of(analysis.stock) == 1))[part].any():
        return "min_order"
    if allowed.pack_size[part].max() > 1 and stock.sum() > analysis.parts.owned[part]:
        return "pack_size"
    is_slack = analysis.values_service and limit is not None and limit.shadow_price == 0
    is_balanced = analysis.run.engine.margins.costs_stockouts and (limit is None or is_slack)
    return "cost" if is_balanced else "limit"
