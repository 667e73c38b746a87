"""What an `echelon` plan achieves in an event simulation, or would have on the history."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.echelon import long_run
from evaluators.echelon.interval import Interval
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.simulation import (
    WARM_UP,
    Failures,
    ObservedPeriods,
    Recorded,
    RunTerms,
    simulate,
)
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.models.base import Simulation
from optmodels.models.common.demand import FLATTERING_REPLAY, first_replayed
from optmodels.models.common.simulation_runs import each_run, require_few_events, with_runs
from optmodels.models.echelon.demand import by_history
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import EchelonPerformance, levels, limits_of, result_of
from solvers.search.terms import Search

FAILURES_PER_RUN = 100_000
MOST_PERIODS = 100_000
_PARTIAL = "Demand that has no history, or was not observed, is drawn at its fitted rate."


class Runs:
    """What the runs of a simulation have shown so far."""

    def __init__(self, instance: EchelonInstance, stock: Ints) -> None:
        self._instance, self._stock = instance, stock
        self._total = np.zeros((len(SiteService._fields), *stock.shape))
        self._availability: list[Floats] = []
        self.laws: list[Sequence[Interval]] = []
        self.values: list[list[float]] = []
        """By run, the value of each limit, and last all backorders."""
        self.unfilled: list[Floats] = []
        """By run, the share of demand that each protected stock point did not meet at once."""

    def __len__(self) -> int:
        return len(self.values)

    def add(self, seen: EchelonPerformance) -> None:
        limits = limits_of(self._instance, self._stock, seen)
        self._total += seen.service
        self._availability.append(seen.availability)
        self.laws.append(seen.intervals)
        self.values.append([*(each.value for each in limits), seen.service.waiting.sum()])
        self.unfilled.append(seen.service.unfilled[self._instance.protected])

    def mean(self) -> EchelonPerformance:
        service = SiteService(*self._total / len(self))
        laws = [_pooled(each) for each in zip(*self.laws, strict=True)]
        return EchelonPerformance(service, np.mean(self._availability, axis=0), laws)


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
    """Each period's units arrive at random times within it. The periods up to `fit_until` only
    fill the pipelines. Fill rates are weighted by the replayed demand, and not by the fitted."""
    problem, layout, demand = instance.problem, instance.layout, instance.demand
    history = problem.history
    fitted = history.quantities if history and demand.fit else None
    first = first_replayed(problem, fitted, terms.length)
    assert history is not None and history.places  # noqa: PT018
    past, length, periods = history.quantities, history.period_length, history.periods
    expected = np.where(np.isnan(past), demand.rate[history.places][:, None] * length, past)
    drawn = layout.from_file(demand.rate * ~by_history(problem))
    require_few_events(3 * float(expected.sum() + drawn.sum() * len(periods) * length), terms)
    points = layout.as_filed(np.arange(stock.size).reshape(stock.shape))[history.places]
    measured = (len(periods) - first) * length
    span = RunTerms(first * length, measured, 1, Failures.CONSTANT, terms.repair_times)

    def run(random: np.random.Generator) -> ObservedPeriods:
        counts = np.where(past == past, past, random.poisson(expected)).astype(np.int64)
        row, period = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(periods))
        time = (period - first + random.random(len(period))) * length
        order = np.argsort(time)
        recorded = Recorded(time[order], points[row[order]])
        return simulate(instance.network, stock, span, random, drawn, recorded)

    rate = demand.rate.copy()
    rate[history.places] = expected[:, first:].mean(axis=1) / length
    unjudged = problem.with_setting("horizon", None).with_setting("interval_availability", None)
    seen = EchelonInstance(unjudged, replace(demand, rate=rate), instance.relaxed_by)
    promise = long_run.service(instance.network, stock, problem.settings["evaluator"])
    result = with_totals(
        replace(_gathered(seen, stock, run, terms, search), method="replay"),
        promised_backorders=float(promise.waiting.sum()),
        replayed_from=periods[first],
        replayed_until=periods[-1],
    )
    is_partial = bool(drawn.any() or np.isnan(past[:, first:]).any())
    return warned(result, [_PARTIAL] * is_partial + [FLATTERING_REPLAY] * (not first))


def _gathered(
    instance: EchelonInstance,
    stock: Ints,
    run: Callable[[np.random.Generator], ObservedPeriods],
    terms: Simulation,
    search: Search,
) -> ResultData:
    network = instance.network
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

    runs = Runs(instance, stock)
    for seen in each_run(measure, terms, search):
        runs.add(seen)
    margin = half_width(np.array(runs.unfilled))
    result = result_of(instance, stock, runs.mean(), "simulate", "simulation", margin)
    return with_runs(result, half_width(np.array(runs.values))[:-1], len(runs), terms)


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
