"""What an `echelon` plan achieves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon import metric
from evaluators.echelon.interval import Interval
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData, warned
from optmodels.core.rows import Rows
from optmodels.models.common import site_stock
from optmodels.models.echelon.instance import EchelonInstance

PERCENTS = np.arange(101) / 100


@dataclass(frozen=True)
class EchelonPerformance:
    backorders: Floats
    """By part and site."""
    availability: Floats
    """By base, as are the intervals."""
    intervals: Sequence[Interval]
    """At `levels`; none without a horizon."""


def levels(instance: EchelonInstance) -> Floats:
    """Every whole percent, and last the contract's level."""
    return np.append(PERCENTS, instance.problem.settings["interval_availability"] or 1.0)


def evaluated(instance: EchelonInstance, stock: Ints, method: str) -> ResultData:
    stocking, settings = instance.stocking, instance.problem.settings
    short = metric.backorders(stocking.network, stock, stocking.with_variance)
    interval = instance.interval_evaluator
    laws = [] if interval is None else interval(stock, levels(instance))
    measured = EchelonPerformance(short, metric.availability(stocking.network, short), laws)
    names = [settings["evaluator"], *([settings["interval_evaluator"]] if laws else [])]
    result = result_of(instance, stock, measured, method, "+".join(names))
    if "beta" in names and stocking.network.fixed_shipping:
        return warned(result, ["The beta evaluator takes shipping times to be exponential."])
    return result


def limits_of(instance: EchelonInstance, stock: Ints, measured: EchelonPerformance) -> list[Limit]:
    settings, bases = instance.problem.settings, instance.bases
    if (budget := settings["budget"]) is not None:
        return [Limit("budget", "budget", instance.stocking.cost(stock), budget)]
    if (most := settings["max_backorders"]) is not None:
        return [
            Limit("backorders", "backorders", float(_waited_for(instance, measured).sum()), most)
        ]
    if (least := settings["min_availability"]) is not None:
        kind, values = "availability", measured.availability.tolist()
    elif settings["interval_availability"] is not None:
        kind, least = "confidence", settings["confidence"]
        values = [float(law.survival[-1] * (law.survival[-1] > 1e-9)) for law in measured.intervals]
    else:
        return []
    return [
        Limit(base, kind, value, least, True) for base, value in zip(bases, values, strict=True)
    ]


def result_of(
    instance: EchelonInstance,
    stock: Ints,
    measured: EchelonPerformance,
    method: str,
    evaluator: str,
    limits: Sequence[Limit] = (),
) -> ResultData:
    stocking, limits = instance.stocking, limits or limits_of(instance, stock, measured)
    buy, short = np.maximum(stock - stocking.owned, 0), _waited_for(instance, measured)
    plan = {
        "stock": stock,
        "buy": buy,
        "cost": buy * stocking.price[:, None],
        "backorders": measured.backorders,
    }
    measures: dict[str, Any] = {
        "cost": stocking.cost(stock),
        "backorders": float(short.sum()),
        "availability": float(np.average(measured.availability, weights=stocking.network.systems)),
        "bases": Rows(
            {"site": instance.bases, "backorders": short, "availability": measured.availability}
        ),
    }
    if measured.intervals:
        measures["interval"] = list(map(_interval, instance.bases, measured.intervals))
    by_budget = instance.problem.settings["budget"] is not None
    checked = Limits(limits)
    return ResultData(
        model="echelon",
        method=method,
        evaluator=evaluator,
        status=checked.status,
        objective=measures["backorders" if by_budget else "cost"],
        plan=site_stock.plan_rows(
            instance.problem, {n: instance.as_filed(v) for n, v in plan.items()}
        ),
        limits=checked,
        measures=measures,
    )


def _waited_for(instance: EchelonInstance, measured: EchelonPerformance) -> Floats:
    """Per base, the backorders that hold up a system."""
    return measured.backorders[instance.stocking.network.installed, 1:].sum(axis=0)


def _interval(base: str, law: Interval) -> dict[str, Any]:
    return {
        "site": base,
        "mean": law.mean,
        "variance": law.variance,
        "always_up": law.always_up,
        "survival": np.column_stack([PERCENTS, law.survival[:-1]]).tolist(),
    }
