"""What an `echelon` plan achieves in an event simulation, or would have on the history."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.echelon import long_run
from evaluators.echelon.interval import Interval
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.simulation import WARM_UP, Failures, ObservedPeriods, RunTerms, simulate
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.models.base import Simulation
from optmodels.models.common.simulation_runs import (
    RUNS,
    each_run,
    require_few_events,
    stopped_early,
)
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.replay import SiteReplay
from optmodels.models.echelon.results import EchelonPerformance, levels, limits_of, result_of
from solvers.search.terms import Search

FAILURES_PER_RUN = 100_000
MOST_PERIODS = 100_000


def simulated(
    instance: EchelonInstance, stock: Ints, terms: Simulation, search: Search
) -> ResultData:
    if terms.replay:
        return _replayed(instance, stock, terms, search)
    run = run_terms(instance, FAILURES_PER_RUN, terms.length)
    run = replace(run, repair_times=terms.repair_times)
    require_few_events(3 * float(instance.network.rate.sum()) * run.length, terms)
    result = _gathered(
        instance,
        stock,
        lambda random: simulate(instance.network, stock, run, random),
        terms,
        search,
    )
    return with_totals(result, failures=run.failures.name.lower())


def _replayed(
    instance: EchelonInstance, stock: Ints, terms: Simulation, search: Search
) -> ResultData:
    """Fill rates are weighted by the demand that is replayed, and not by the fitted demand."""
    replay = SiteReplay.of(instance, terms)
    require_few_events(3 * replay.events, terms)
    promise = long_run.service(instance.network, stock, instance.problem.settings["evaluator"])
    unjudged = instance.problem.with_setting("horizon", None)
    unjudged = unjudged.with_setting("interval_availability", None)
    seen = EchelonInstance(unjudged, replay.demand, instance.relaxed_by)
    result = _gathered(seen, stock, lambda random: replay.run(stock, random), terms, search)
    result = with_totals(
        replace(result, method="replay"),
        promised_backorders=float(promise.waiting.sum()),
        replayed_from=replay.history.periods[replay.first],
        replayed_until=replay.history.periods[-1],
    )
    return warned(result, replay.warnings)


def _gathered(
    instance: EchelonInstance,
    stock: Ints,
    run: Callable[[np.random.Generator], ObservedPeriods],
    terms: Simulation,
    search: Search,
) -> ResultData:
    network, count = instance.network, terms.runs or RUNS
    has_horizon = instance.problem.settings["horizon"] is not None

    def measure(random: np.random.Generator) -> EchelonPerformance:
        seen = run(random)
        laws = observed_laws(instance, seen) if has_horizon else []
        # Each site's share of the demand that came stands for its share of the mean demand.
        expected = network.rate * seen.demand.sum() / (network.rate.sum() or 1.0)
        missed = seen.service.unfilled * seen.demand
        unfilled = np.divide(missed, expected, out=0 * missed, where=expected > 0)
        service = seen.service._replace(unfilled=unfilled)
        return EchelonPerformance(service, seen.availability.mean(axis=0), laws)

    total, runs, values = np.zeros((len(SiteService._fields), *stock.shape)), [], []
    for seen in each_run(measure, count, terms, search):
        total += seen.service
        runs.append((seen.availability, seen.intervals, seen.service.unfilled[instance.protected]))
        values.append([limit.value for limit in limits_of(instance, stock, seen)])
    availability, intervals, unfilled = zip(*runs, strict=True)
    laws = pooled_laws(intervals)
    mean = EchelonPerformance(SiteService(*total / len(runs)), np.mean(availability, axis=0), laws)
    widths = half_width(np.array(values)).tolist()
    limits = [
        replace(limit, half_width=width)
        for limit, width in zip(limits_of(instance, stock, mean), widths, strict=True)
    ]
    margin = half_width(np.array(unfilled))
    result = result_of(instance, stock, mean, "simulate", "simulation", limits, margin)
    result = with_totals(result, runs=len(runs))
    return warned(result, stopped_early(len(runs), count))


def run_terms(instance: EchelonInstance, demands: float, length: float | None = None) -> RunTerms:
    """Plan a run of this length after its warm-up, or else one with about so many demands."""
    network, settings = instance.network, instance.problem.settings
    warm_up = WARM_UP * float(network.resupply_time.max())
    length = length or max(demands / (float(network.rate.sum()) or 1.0), warm_up)
    period = settings["horizon"] or length
    periods = min(max(round(length / period), 1), MOST_PERIODS)
    failures = settings["failures"]
    if failures == "auto":
        failures = "installed" if settings["horizon"] else "constant"
    return RunTerms(warm_up, period, periods, Failures[failures.upper()])


def observed_laws(instance: EchelonInstance, seen: ObservedPeriods) -> list[Interval]:
    """Each base's empirical law of availability over the periods of one run."""
    network, asked = instance.network, levels(instance)
    weights = (network.fleets.site == network.bases[:, None]) * network.fleet_weight
    return [_law(periods, asked) for periods in weights @ seen.availability.T]


def pooled_laws(runs: Sequence[Sequence[Interval]]) -> list[Interval]:
    """Each base's law over all runs together."""
    return [_pooled(each) for each in zip(*runs, strict=True)]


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
