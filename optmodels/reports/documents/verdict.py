"""What is proven of a result."""

import math
from collections.abc import Sequence

from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Row
from optmodels.core.schema import Kind
from optmodels.core.text import counted, gap_text, listed, rounded
from optmodels.core.units import Units
from optmodels.core.view import View

AS_GOOD_AS_NONE = 1e-6
"""A number of backorders that a report treats as none."""
APPROXIMATION = "That rests on an approximation."
_NEXT_TO_NONE = "That is as good as none."
_NAMED_LIMITS = 4
_DIGITS = 6


def verdict(result: ResultData, view: View, units: Units, with_bound: bool = True) -> str:
    """The sentence that follows the decision."""
    proof = _proof(result, view, units, with_bound)
    if result.bound is not None and proof != _NEXT_TO_NONE:
        proof = under_rules(proof, view.proof_rules)
        if approximation := result.totals.bound_evaluator:
            proof += f" That bound rests on the {approximation} approximation."
    proof += f" {APPROXIMATION}" * (result.evaluator == "approximate")
    if result.totals.own_terms is None:
        return proof
    total = units.text(result.objective or 0.0, view.objective_kind, _DIGITS)
    return f"With your own terms, the objective is {total}. {proof}"


def under_rules(claim: str, rules: Sequence[str]) -> str:
    """A sentence on what is proven, ending with the rules on which the proof rests."""
    if not (claim and rules):
        return claim
    return f"{claim.removesuffix('.')}, among plans that {listed(rules)}."


def _proof(result: ResultData, view: View, units: Units, with_bound: bool) -> str:
    if result.status == "violated":
        return _broken_limits(result)
    if not is_decision(result):
        return "It meets every limit." if result.limits else ""
    kind, objective, bound = view.objective_kind, result.objective or 0.0, result.bound
    is_cost = kind in (Kind.MONEY, Kind.SPENDING)
    is_weighted = any(limit.is_objective_weight for limit in result.limits.each)
    scope = " for this budget" * is_weighted
    is_own = result.totals.own_terms is not None
    is_service = kind is view.service.kind is Kind.NUMBER and not is_own
    if is_service and 0 < view.service.level < AS_GOOD_AS_NONE:
        return _NEXT_TO_NONE
    if result.gap == 0 and result.totals.bound_evaluator:
        return "The plan reaches its bound."
    if result.gap == 0:
        return "No plan is cheaper." if is_cost else f"No plan is better{scope}."
    if not bound or result.gap is None:
        return "No bound is proven, so a better plan may exist."
    if result.gap <= 1 and (is_weighted or not with_bound):
        return f"That is within {gap_text(result.gap)} of the best possible{scope}."
    shown = _shown_outwards(bound, bound > objective, kind, units)
    if shown == units.text(objective, kind, _DIGITS):
        lead = _shown_outwards(abs(objective - bound), True, kind, units)
        claim = f"is {'cheaper' if is_cost else 'better'} by more than {lead}"
    elif is_cost:
        claim = f"costs less than {shown}"
    else:
        what = "an objective" if is_own else view.objective
        claim = f"has {what} of {'more' if bound > objective else 'less'} than {shown}"
    if result.gap > 1:
        return f"That may be far from the best: it is only proven that no plan {claim}."
    return f"That is within {gap_text(result.gap)} of the best possible: no plan {claim}."


def _shown_outwards(value: float, upwards: bool, kind: Kind, units: Units) -> str:
    """Format a bound, rounded in the direction that claims less."""
    if kind in (Kind.MONEY, Kind.SPENDING) and abs(value) >= 1:
        step = 1.0 if abs(value) >= 1000 else 0.01
    else:
        digits = 2 if abs(value) < 1e-6 else 3 if kind in (Kind.MONEY, Kind.SPENDING) else _DIGITS
        step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    steps, rounding = value / step, 1e-12 * abs(value / step)
    steps = math.ceil(steps - rounding) if upwards else math.floor(steps + rounding)
    return units.text(steps * step, kind, _DIGITS)


def _broken_limits(result: ResultData) -> str:
    broken = [limit.title for limit in result.limits.each if limit.is_broken]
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
    return 0.0 if gap < 1e-9 else rounded(gap, 3)
