"""What an `echelon` plan achieves in an event simulation."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.echelon.interval import Interval
from evaluators.echelon.simulation import Failures, RunTerms, simulate
from optmodels.core.result import ResultData, warned
from optmodels.models.base import Simulation
from optmodels.models.common.runs import RUNS, each_run, require_few_events, stopped_early
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import EchelonPerformance, levels, limits_of, result_of
from solvers.search.terms import Search

FAILURES_PER_RUN = 100_000
MOST_PERIODS = 100_000
WARM_UP = 10
"""In the longest time to resupply a part."""


def simulated(
    instance: EchelonInstance, stock: Ints, terms: Simulation, search: Search
) -> ResultData:
    run, count, asked = _run(instance, terms), terms.runs or RUNS, levels(instance)
    has_horizon = instance.problem.settings["horizon"] is not None

    def measure(random: np.random.Generator) -> EchelonPerformance:
        seen = simulate(instance.stocking.network, stock, run, random)
        laws = [_law(periods, asked) for periods in seen.availability.T if has_horizon]
        return EchelonPerformance(seen.backorders, seen.availability.mean(axis=0), laws)

    backorders, runs, values = np.zeros(stock.shape), [], []
    for seen in each_run(measure, count, terms, search):
        backorders += seen.backorders
        runs.append((seen.availability, seen.intervals))
        values.append([limit.value for limit in limits_of(instance, stock, seen)])
    availability, intervals = zip(*runs, strict=True)
    laws = [_pooled(each) for each in zip(*intervals, strict=True)]
    mean = EchelonPerformance(backorders / len(runs), np.mean(availability, axis=0), laws)
    widths = half_width(np.array(values)).tolist()
    limits = [
        replace(limit, half_width=width)
        for limit, width in zip(limits_of(instance, stock, mean), widths, strict=True)
    ]
    result = result_of(instance, stock, mean, "simulate", "simulation", limits)
    facts = {"runs": len(runs), "failures": run.failures.name.lower()}
    return warned(
        replace(result, measures={**result.measures, **facts}), stopped_early(len(runs), count)
    )


def _run(instance: EchelonInstance, terms: Simulation) -> RunTerms:
    network, settings = instance.stocking.network, instance.problem.settings
    rate = float(network.demand[network.installed, 1:].sum())
    resupply = np.maximum(network.repair_time, network.local_repair_time).max()
    warm_up = WARM_UP * float(resupply + network.ship_time.max())
    length = terms.length or max(FAILURES_PER_RUN / rate, warm_up)
    period = settings["horizon"] or length
    periods = min(max(round(length / period), 1), MOST_PERIODS)
    require_few_events(3 * rate * (warm_up + period * periods), terms)
    failures = settings["failures"]
    if failures == "auto":
        failures = "installed" if settings["horizon"] else "constant"
    return RunTerms(warm_up, period, periods, Failures[failures.upper()], terms.repair_times)


def _law(periods: Floats, asked: Floats) -> Interval:
    reached = 1 - np.searchsorted(np.sort(periods), asked - 1e-9) / len(periods)
    return Interval(periods.mean(), periods.var(), float(np.mean(periods > 1 - 1e-9)), reached)


def _pooled(runs: tuple[Interval, ...]) -> Interval:
    means = np.array([run.mean for run in runs])
    return Interval(
        float(means.mean()),
        float(np.mean([run.variance for run in runs]) + means.var()),
        float(np.mean([run.always_up for run in runs])),
        np.mean([run.survival for run in runs], axis=0),
    )
