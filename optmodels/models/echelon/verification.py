"""Judge an `echelon` plan by the best evaluator: the exact law, or else a seeded simulation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.echelon import long_run
from evaluators.echelon.interval import Interval
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.sampling import DEMANDS_PER_RUN, ServiceSampler
from evaluators.echelon.simulation import RunTerms, simulate
from optmodels.core.limits import Limit
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.text import listed, number
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import (
    EchelonPerformance,
    by_measure,
    computed_performance,
    evaluated,
    limits_of,
    result_of,
)
from optmodels.models.echelon.simulating import observed_laws, pooled_laws, run_terms
from solvers.search.spread import Spreader
from solvers.search.terms import Progress, Search

_SEED = 2**63
"""No seed of a user's is so large, so `simulate` is an independent check."""
_LAW_HALF_WIDTH = 0.01
"""The half width to which the chance of reaching any level of availability is simulated."""
_MOST_DEMANDS = 3e8
_FEWEST_RUNS, _FIRST_RUNS = 5, 10
_SHARES = ("availability", "confidence", "fill_rate")


class _Precision(NamedTuple):
    """The half widths at which a simulation ends, as shares of a limit's shortfall."""

    where_clear: float
    where_close: float
    """This one applies to a value that is within its half width of its limit."""
    demands: float
    """The most demands to simulate. Only the fewest runs, or the law over a horizon, take more."""


_FULL, _BRIEF = _Precision(0.03, 0.01, 8e6), _Precision(0.06, 0.04, 1.2e6)
_BRIEF_FROM_GAP = 0.005
"""A search that is content with such a gap can afford the wider margin of a brief check."""


@dataclass(frozen=True)
class CheckedPlan:
    result: ResultData
    service: SiteService
    half_widths: Floats
    """Of the question's and the table's limits, at 95%; 0 where the value is not simulated."""
    fill_rate_widths: Floats
    """The same for the fill rate of each protected stock point."""

    @property
    def limits(self) -> Sequence[Limit]:
        """The result's limits without the last one, which counts parts below their fill rate."""
        return self.result.limits.each[: len(self.half_widths)]

    @property
    def is_in_doubt(self) -> list[bool]:
        """For each limit, whether any value within its half width breaks it."""
        return [
            replace(limit, value=limit.value + (-width if limit.is_minimum else width)).is_broken
            for limit, width in zip(self.limits, self.half_widths, strict=True)
        ]


def shortfall(limit: Limit, value: float) -> float:
    """Return 1 - value for a share, and any other value itself. The function is its own inverse."""
    return 1 - value if limit.kind in _SHARES else value


def evaluate(instance: EchelonInstance, stock: Ints, search: Search) -> ResultData:
    return checked(instance, stock, "evaluate", search).result


def checked(instance: EchelonInstance, stock: Ints, method: str, search: Search) -> CheckedPlan:
    """Evaluate the stock, by simulation where no exact law applies. If the user has named an
    evaluator, that one is used unchecked."""
    sampler = _Sampler(instance, stock, computed_performance(instance, stock))
    if not 0 < sampler.demands <= _MOST_DEMANDS / _FEWEST_RUNS:
        result = evaluated(instance, stock, method, sampler.computed)
        warnings = _exact_misses(instance, stock) + [_TOO_LARGE] * (sampler.demands > 0)
        widths = np.zeros(sum(limit.kind != "parts" for limit in result.limits.each))
        exact = np.zeros(len(instance.protected[0]))
        return CheckedPlan(warned(result, warnings), sampler.computed.service, widths, exact)
    runs = _Runs(sampler, _BRIEF if search.gap >= _BRIEF_FROM_GAP else _FULL)
    while more := runs.still_needed(search.deadline.passed()):
        search.report(Progress("checking the plan by simulation", done=len(runs.values)))
        numbers = range(len(runs.values), len(runs.values) + more)
        streams = [np.random.default_rng([_SEED, number]) for number in numbers]
        runs.add(Spreader(search.threads)(sampler, streams), search)
    result = result_of(instance, stock, mean := runs.mean(), method, sampler.name)
    widths = half_width(np.array(runs.values))[:-1]
    by_limit = np.pad(widths, (0, len(result.limits) - len(widths))).tolist()
    result = with_totals(result, simulation={"runs": len(runs.values), "half_widths": by_limit})
    return CheckedPlan(result, mean.service, widths, half_width(np.array(runs.unfilled)))


_TOO_LARGE = (
    "This network has too many demands in a resupply time to be checked by simulation, so its "
    "figures are those of the approximation."
)


def _exact_misses(instance: EchelonInstance, stock: Ints) -> list[str]:
    """Warn of the limits that only the approximation which the user has named takes as met."""
    network = instance.network
    is_approximate = instance.problem.settings["evaluator"] in ("metric", "vari-metric")
    if not (is_approximate and network.has_exact_law.all()):
        return []
    if instance.problem.settings["interval_availability"] is not None:
        return []
    rough, exact = (
        result_of(instance, stock, EchelonPerformance.of(network, service), "", name).limits.each
        for name in (instance.problem.settings["evaluator"], "exact")
        for service in [long_run.service(network, stock, name)]
    )
    missed = [
        f"{true.title} ({number(true.value)})"
        for seeming, true in zip(rough, exact, strict=True)
        if true.is_broken and not seeming.is_broken
    ]
    message = (
        f"By the exact law this plan misses {listed(missed, most=3)}. "
        "Leave out the setting evaluator to plan with that law."
    )
    return [message] * bool(missed)


@dataclass(frozen=True)
class _Sampler:
    """Simulates one run, of the parts without an exact law and of the periods of the horizon."""

    instance: EchelonInstance
    stock: Ints
    computed: EchelonPerformance

    @cached_property
    def long_run(self) -> ServiceSampler:
        instance, service = self.instance, self.computed.service
        if instance.problem.settings["evaluator"] != "auto":
            return ServiceSampler(self.stock, service, [])
        return ServiceSampler.of(instance.network, self.stock, service, self._weights())

    @cached_property
    def periods(self) -> RunTerms | None:
        settings = self.instance.problem.settings
        is_simulated = self.computed.intervals and settings["interval_evaluator"] == "auto"
        return run_terms(self.instance, DEMANDS_PER_RUN) if is_simulated else None

    @cached_property
    def demands(self) -> float:
        length = self.periods.length if self.periods else 0.0
        return self.long_run.demands + length * float(self.instance.network.rate.sum())

    @property
    def name(self) -> str:
        settings, is_exact = self.instance.problem.settings, self.instance.network.has_exact_law
        names = [settings["evaluator"]]
        if settings["evaluator"] == "auto":
            names = ["exact"] * bool(is_exact.any()) + ["simulation"] * bool(self.long_run.strata)
        if self.computed.intervals:
            names.append("simulation" if self.periods else settings["interval_evaluator"])
        return "+".join(dict.fromkeys(names))

    def __call__(self, random: np.random.Generator) -> EchelonPerformance:
        network, laws = self.instance.network, self.computed.intervals
        if self.periods:
            laws = observed_laws(self.instance, simulate(network, self.stock, self.periods, random))
        return EchelonPerformance.of(network, self.long_run(random), laws)

    def _weights(self) -> Floats:
        """Each part's importance in the estimates: its shares of all backorders and of each limit
        on service, and 1 more if it has a fill rate of its own."""
        instance, service = self.instance, self.computed.service
        found = by_measure(instance, self.stock, service) if instance.limits else {}
        counted = [service.waiting.sum(axis=1) * instance.criticality] + [
            limit.shares(found, instance.network.rate)
            for limit in instance.limits
            if limit.measure in ("backorders", "fill_rate")
        ]
        counted.append(1.0 * instance.min_fill_rate.any(axis=1))
        counted.append((service.waiting / service.waiting.sum(axis=0).clip(1e-300)).mean(axis=1))
        return np.sum([each / (each.sum() or 1.0) for each in counted], axis=0)


class _Runs:
    """The runs so far. Their number doubles until the figures are precise enough."""

    def __init__(self, sampler: _Sampler, precision: _Precision) -> None:
        self._sampler, self._precision = sampler, precision
        self._limits = limits_of(sampler.instance, sampler.stock, sampler.computed)
        self._total = np.zeros((len(SiteService._fields), *sampler.stock.shape))
        self._laws: list[Sequence[Interval]] = []
        self.values: list[list[float]] = []
        """By run, the value of each limit, and last all backorders."""
        self.unfilled: list[Floats] = []
        """By run, the share of demand that each protected stock point did not meet at once."""

    def add(self, runs: Iterable[EchelonPerformance], search: Search) -> None:
        for seen in runs:
            limits = limits_of(self._sampler.instance, self._sampler.stock, seen)
            self._total += seen.service
            self._laws.append(seen.intervals)
            self.unfilled.append(seen.service.unfilled[self._sampler.instance.protected])
            self.values.append([*(each.value for each in limits), seen.service.waiting.sum()])
            if len(self.values) >= _FIRST_RUNS and search.deadline.passed():
                return

    def mean(self) -> EchelonPerformance:
        sampler, network, count = self._sampler, self._sampler.instance.network, len(self.values)
        service = sampler.long_run.smoothed(SiteService(*self._total / count), count, network)
        laws = pooled_laws(self._laws) if sampler.periods else sampler.computed.intervals
        return EchelonPerformance.of(network, service, laws)

    def still_needed(self, is_late: bool) -> int:
        done, demands = len(self.values), self._sampler.demands
        usual, most = (int(work / demands) for work in (self._precision.demands, _MOST_DEMANDS))
        if not done:
            return max(min(_FIRST_RUNS, usual), _FEWEST_RUNS)
        if is_late:
            return 0
        wanted = most if self._is_law_rough() else done if self._is_precise() else usual
        return max(min(done, wanted - done), 0)

    def _is_law_rough(self) -> bool:
        survival = np.array([[law.survival for law in laws] for laws in self._laws])
        return bool(half_width(survival).max(initial=0) > _LAW_HALF_WIDTH)

    def _is_precise(self) -> bool:
        values, (clear, close, _) = np.array(self.values), self._precision
        (*means, total), (*widths, total_width) = values.mean(axis=0), half_width(values)
        for limit, mean, width in zip(self._limits, means, widths, strict=True):
            level = limit.limit or 0.0
            scale = max(shortfall(limit, level), shortfall(limit, mean))
            if width > scale * (clear if abs(mean - level) > width else close):
                return False
        instance, unfilled = self._sampler.instance, np.array(self.unfilled)
        allowed, errors = 1 - instance.min_fill_rate[instance.protected], half_width(unfilled)
        is_close = abs(unfilled.mean(axis=0) - allowed) <= errors
        if (is_close & (errors > close * allowed)).any():
            return False
        return bool(self._sampler.periods or total_width <= clear * total)
