"""What is proven of a result, and where it stands against each limit."""

import math

from optmodels.core.limits import Limit
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, gap_text
from optmodels.core.units import Amount, Units
from optmodels.core.view import Section, View
from optmodels.reports.documents.document import without_blank_columns

AS_GOOD_AS_NONE = 1e-6
"""Backorders."""
_NAMED_LIMITS = 4
_DIGITS = 6


def verdict(result: ResultData, view: View, units: Units) -> str:
    """The sentence that follows the decision."""
    proof = _proof(result, view, units)
    proof += " That rests on an approximation." * (result.evaluator == "approximate")
    if "own_terms" not in result.measures:
        return proof
    total = units.text(result.objective or 0.0, view.objective_kind, _DIGITS)
    return f"With your own terms, the objective is {total}. {proof}"


def _proof(result: ResultData, view: View, units: Units) -> str:
    if result.status == "violated":
        return _broken_limits(result)
    if not is_decision(result):
        return "It meets every limit." if result.limits else ""
    kind, objective, bound = view.objective_kind, result.objective or 0.0, result.bound
    is_cost = kind in (Kind.MONEY, Kind.SPENDING)
    if view.objective.startswith("backorders") and 0 < view.service.level < AS_GOOD_AS_NONE:
        return "That is as good as none."
    if result.gap == 0:
        return "No plan is cheaper." if is_cost else "No plan is better."
    if not bound or result.gap is None:
        return "No bound is proven, so a better plan may exist."
    shown = _shown_outwards(bound, bound > objective, kind, units)
    if shown == units.text(objective, kind, _DIGITS):
        lead = _shown_outwards(abs(objective - bound), True, kind, units)
        claim = f"is {'cheaper' if is_cost else 'better'} by more than {lead}"
    elif is_cost:
        claim = f"costs less than {shown}"
    else:
        claim = f"has {view.objective} of {'more' if bound > objective else 'less'} than {shown}"
    if result.gap > 1:
        return f"That may be far from the best: it is only proven that no plan {claim}."
    return f"That is within {gap_text(result.gap)} of the best possible: no plan {claim}."


def _shown_outwards(value: float, upwards: bool, kind: Kind, units: Units) -> str:
    """Rounded to the digits that are shown, in the direction that claims less."""
    if kind in (Kind.MONEY, Kind.SPENDING) and abs(value) >= 1:
        step = 1.0 if abs(value) >= 1000 else 0.01
    else:
        digits = 2 if abs(value) < 1e-6 else 3 if kind in (Kind.MONEY, Kind.SPENDING) else _DIGITS
        step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    steps, rounding = value / step, 1e-12 * abs(value / step)
    steps = math.ceil(steps - rounding) if upwards else math.floor(steps + rounding)
    return units.text(steps * step, kind, _DIGITS)


def limits_section(result: ResultData, view: View) -> Section:
    """Each limit with its use, and what relaxing it would gain."""
    value = {"simulate": "Simulated", "replay": "Replayed"}.get(result.method, "Value")
    rows = [_limit_row(limit.as_stated, view, value) for limit in result.limits.each]
    columns = without_blank_columns(rows).columns
    if result.status != "violated":
        columns.pop("Met", None)
    note = ""
    if "Shadow price" in columns:
        is_cost = view.objective_kind in (Kind.MONEY, Kind.SPENDING)
        gain = "the cost saved" if is_cost else f"the gain in {view.objective}"
        shares = any(limit.as_stated.unit is Kind.SHARE for limit in result.limits.each)
        unit = "unit (or percentage point)" if shares else "unit"
        note = f"Shadow price: {gain} per {unit} by which the limit is relaxed, at the margin."
    if "± (95%)" in columns:
        note = "±: half the width of the 95% confidence interval."
    kinds = {"Used": Kind.SHARE}
    return Section("Limits", Rows(columns), kinds, note, in_terminal=True)


def _limit_row(limit: Limit, view: View, value_header: str) -> Row:
    def amount(value: float | None) -> Amount | None:
        return None if value is None else Amount(value, limit.unit)

    level, width, price = limit.limit, limit.half_width, limit.shadow_price
    per_unit = 100 if limit.unit is Kind.SHARE else 1
    return {
        "Limit": limit.label,
        value_header: amount(limit.value),
        "± (95%)": amount(width and float(f"{width:.2g}")),
        "Computed": amount(limit.computed),
        "At most": None if limit.is_floor else amount(level),
        "At least": amount(level) if limit.is_floor else None,
        "Used": None if limit.is_floor or not level else round(limit.value / level, 3),
        "Met": not limit.is_broken if level is not None and limit.binds else None,
        "Shadow price": None if price is None else Amount(price / per_unit, view.objective_kind),
    }


def _broken_limits(result: ResultData) -> str:
    broken = [limit.as_stated.label for limit in result.limits.each if limit.is_broken]
    if not broken:
        return "It does not meet every requirement."
    names = ", ".join(broken[:_NAMED_LIMITS]) + (" and more" if broken[_NAMED_LIMITS:] else "")
    return f"It breaks {counted(len(broken), 'limit')}: {names}."


def figures_of(result: ResultData) -> Row:
    return {
        key: getattr(result, key)
        for key in ("status", "objective", "bound", "gap", "lp_bound", "seconds")
    }


def rounded_gap(gap: float) -> float:
    return 0.0 if gap < 1e-9 else float(f"{gap:.3g}")
