"""Judge each of a plan's promises by the holdout test of the parts that it counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Flags
from evaluators.demand.holdout import KEPT_WITHIN, Curve, Outcome
from optmodels.core.result import ResultData, warned
from optmodels.models.common.evidence import stays_within_history
from optmodels.models.common.targets import Target
from optmodels.models.fleet.groups import fleet_column
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.promises import promises_of, shortfalls
from solvers.result import exceeds

_FACTORS = 1.02 ** np.arange(1, 2400)
"""A refuted promise is loosened by each of these factors in turn, until one passes the test."""
_MARGIN = 1.03
"""Another plan for a loosened target may do so much worse in the test."""
_BROKEN = (
    "The target is tighter than the history can support: plans like this broke their promise on "
    "it, so expect more backorders."
)
_HOPEFUL = "Plans like this had more backorders on this history than they promised."
_LOOSE = (
    "The targets stand, because they are too loose, or the test too noisy, to show that they would "
    f"be missed by more than {KEPT_WITHIN:.0%}."
)
_CAUTIOUS = (
    "Plans like this had far fewer backorders on this history than they promised, so this one may "
    "hold more than the target needs. backtest shows the other fits."
)


@dataclass(frozen=True)
class HoldoutTest:
    promise: Target
    curve: Curve
    shortfall: float
    """The plan's shortfall according to the fit."""
    tested: float
    """The share of that shortfall which comes from the parts in the test."""
    share: float
    """The tested parts' backorders, as a share of their mean pipeline."""
    worst: float
    """The shortfall with none of the tested parts in stock, as fitted or, if more, as replayed. It
    is at most all demand, and at most all assets."""
    buys: bool
    """Whether the plan buys a tested part, so that it would change with a looser target."""
    tests: int
    """How many promises are tested together."""

    @property
    def outcome(self) -> Outcome:
        return self.curve.at(self.share)

    @property
    def is_refuted(self) -> bool:
        return self._refutes(self.outcome, self.shortfall, self.promise.shortfall)

    def supported(self) -> Target:
        """The tightest looser promise that the test is not expected to refute."""
        for factor in _FACTORS.tolist():
            growth = min(factor, 1 / self.share) if self.buys else 1.0
            outcome = self.curve.at(growth * self.share)
            outcome = outcome._replace(ratio=_MARGIN * outcome.ratio)
            allowed = factor * self.promise.shortfall
            if not self._refutes(outcome, growth * self.shortfall, allowed):
                break
        return self.promise.allowing(allowed)

    def _refutes(self, outcome: Outcome, shortfall: float, allowed: float) -> bool:
        """A fill rate's shortfall is assumed to err by the same ratio as the backorders."""
        if self.worst <= (1 + KEPT_WITHIN) * allowed:
            return False
        return outcome.refutes(1 + max(allowed / shortfall - 1, 0) / self.tested, self.tests)


def holdout_tests(instance: FleetInstance, result: ResultData) -> list[HoldoutTest]:
    """Test the promises that the result meets, and on which the history has something to say."""
    promises, plan = promises_of(instance), result.plan.columns
    found = (_tested(instance, promise, plan, len(promises)) for promise in promises)
    return [each for each in found if each is not None]


def _tested(
    instance: FleetInstance, promise: Target, plan: Mapping[str, Any], tests: int
) -> HoldoutTest | None:
    assert instance.fit is not None
    parts, weights, each = shortfalls(instance, promise, plan)
    counts, weighted = _is_tested(instance)[parts], weights * each
    total, own = float(weighted.sum()), float(weighted[counts].sum())
    parts, weights = parts[counts], weights[counts]
    pipeline = (instance.demand_rate * instance.parts.mean_lead_time)[parts]
    if promise.measure == "fill_rate":  # By Little's law, backorders = unmet demand x its wait.
        weights = weights / pipeline
    promised = float(weights @ np.asarray(plan["backorders"])[parts])
    if own <= 0 or promised <= 0 or exceeds(total, promise.shortfall + 1e-12):
        return None
    rows = (np.cumsum(instance.forms.history) - 1)[parts]
    curve = instance.fit.holdout_curve(rows, weights, stays_within_history(instance.problem))
    if curve is None:
        return None
    expected, worst = weights * pipeline, 1.0
    if promise.measure == "backorders":
        tested = expected[instance.fit.fits.place_in_test[rows] >= 0].sum()
        growth = max(curve.replayed[0] * curve.pipeline / tested, 1.0)
        worst = min(total - own + float(growth * expected.sum()), _assets(instance, promise))
    share, buys = promised / float(expected.sum()), bool(np.asarray(plan["buy"])[parts].any())
    return HoldoutTest(promise, curve, total, own / total, share, worst, buys, tests)


def _assets(instance: FleetInstance, promise: Target) -> float:
    """The assets of a fleet that states an availability, which caps its backorders; else inf."""
    fleets = instance.uses.fleets
    availability = fleet_column(instance.problem, "min_availability")
    is_own = (fleets.names == promise.name) & ~np.isnan(availability)
    return float(fleets.assets.min(where=is_own & (promise.owner == "fleet"), initial=np.inf))


def with_track_record(instance: FleetInstance, result: ResultData) -> ResultData:
    """Add the holdout test of all parts together, and warn if it contradicts a promise."""
    if instance.fit is None:
        return result
    plan, counts = result.plan.columns, _is_tested(instance)
    promised = float(np.asarray(plan["backorders"]) @ counts)
    if promised <= 0:
        return result
    share = promised / float((instance.demand_rate * instance.parts.mean_lead_time) @ counts)
    expedites = bool(np.asarray(plan["expedited_rate"])[counts].any())
    result = instance.fit.with_record(
        result, share, expedites, stays_within_history(instance.problem)
    )
    tested = holdout_tests(instance, result)
    ratio = result.totals.replayed_over_promised
    ratio = 1.0 if ratio is None else ratio
    if any(each.is_refuted for each in tested):
        return warned(result, [_BROKEN])
    if ratio > 1 + KEPT_WITHIN:
        return warned(result, [f"{_HOPEFUL} {_LOOSE}" if tested else _HOPEFUL])
    is_binding = any(each.promise.shortfall < (1 + KEPT_WITHIN) * each.shortfall for each in tested)
    return warned(result, [_CAUTIOUS] * (is_binding and ratio < 1 - KEPT_WITHIN))


def _is_tested(instance: FleetInstance) -> Flags:
    """Mark the parts that have a price, and whose demand the history gives in full."""
    price, has_pipeline = instance.price, instance.demand_rate * instance.parts.mean_lead_time > 0
    return np.asarray(
        instance.forms.only_history & has_pipeline & ((price > 0) | (not price.any()))
    )
