"""Each shadow price as a sentence: a round step in the target, and what that would save."""

import math

from optmodels.core.limits import Limit
from optmodels.core.result import ResultData
from optmodels.core.schema import Kind
from optmodels.core.text import counted, listed, number, percent, rounded
from optmodels.core.units import Amount, Units
from optmodels.core.view import View
from optmodels.reports.documents.targets import amount_of

_MOST = 12
_SHARE = 0.1
"""A step is the power of ten nearest to this share of a limit, or of its distance from 100%."""


def shadow_price_sentences(result: ResultData, view: View, units: Units) -> list[str]:
    """Estimate in a sentence what easing each limit would gain, the largest gain first."""
    limits = [limit for limit in result.limits.each if limit.shadow_price is not None]
    least = 1e-9 * abs(result.objective or 0.0)
    steps = [(limit, *_step(limit.as_stated, units)) for limit in limits]
    dear = sorted((each for each in steps if each[2] > least), key=lambda each: -each[2])
    budget = next((limit.shadow_price for limit in limits if limit.kind == "budget"), None)
    found = []
    for limit, step, gain in dear[:_MOST]:
        if result.totals.own_terms is not None:
            effect = f"would lower the objective by about {number(rounded(gain))}"
        elif view.objective_kind in (Kind.MONEY, Kind.SPENDING):
            effect = f"would save about {units.text(rounded(gain), view.objective_kind)}"
        elif limit.kind != "budget" and budget:
            effect = f"is worth about {units.text(rounded(gain / budget), Kind.MONEY)} of budget"
        else:
            effect = _on_service(result, min(gain / (result.objective or 1.0), 1.0))
        verb = "asking" if limit.as_stated.is_minimum else "allowing"
        found.append(f"{limit.title}: {verb} {step} {effect}.")
    if len(dear) > _MOST:
        found.append(f"{len(dear) - _MOST:,} more limits cost less.")
    if free := [limit.title for limit, _, gain in steps if gain <= least]:
        found.append(f"Easing {listed(free, 'or', most=5)} a little would save next to nothing.")
    return found


def _on_service(result: ResultData, share: float) -> str:
    """Say what it means for service that the objective under a budget falls by this share."""
    aims = [limit for limit in result.limits.each if limit.is_objective_weight]
    if len(aims) == 1 and (aim := aims[0].as_stated).unit is Kind.SHARE and aim.value > 0:
        points = counted(rounded(100 * share * (1 - aim.value)), "percentage point")
        return f"would raise the {aim.kind.replace('_', ' ')} by about {points}"
    what = "unmet demand" if any(aim.kind == "fill_rate" for aim in aims) else "backorders"
    weighted = ", weighed against each target," * (len(aims) > 1)
    return f"would cut the {what}{weighted} by about {percent(share, 2)}"


def _step(limit: Limit, units: Units) -> tuple[str, float]:
    """Return a round step in the limit, in words, and what it gains in the objective."""
    level, shadow_price = abs(limit.limit or 0.0), limit.shadow_price or 0.0
    is_share, one = limit.unit is Kind.SHARE, amount_of(limit, 1.0, units)
    size = (min(level, 1 - level) if is_share else level * one.value) or 1.0
    step = 10.0 ** round(math.log10(_SHARE * size))
    if limit.kind in ("stock", "buy"):
        step = max(step, 1.0)
    text = units.said(Amount(step, one.kind, one.time_unit))
    if is_share:
        text = f"{number(100 * step)} percentage point{'s' * (round(100 * step, 9) != 1)}"
    way = "less" if limit.is_minimum else "more"
    return f"{text} {way}", shadow_price * step / one.value
