"""Judge an `echelon` plan by the best evaluator: the exact law, or else a seeded simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.echelon import long_run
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
    evaluated,
    evaluator_name,
    limits_of,
    performance,
    result_of,
)
from optmodels.models.echelon.simulating import Runs, observed_laws, run_terms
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
    computed = performance(instance, stock, instance.problem.settings["evaluator"])
    sampler = _Sampler(instance, stock, computed)
    if not 0 < sampler.demands <= _MOST_DEMANDS / _FEWEST_RUNS:
        result = evaluated(instance, stock, method, computed)
        warnings = _exact_misses(instance, stock) + [_TOO_LARGE] * (sampler.demands > 0)
        widths = np.zeros(sum(limit.kind != "parts" for limit in result.limits.each))
        exact = np.zeros(len(instance.protected[0]))
        return CheckedPlan(warned(result, warnings), computed.service, widths, exact)
    seen = (runs := _sampled(sampler, search)).mean()
    service = sampler.long_run.smoothed(seen.service, len(runs), instance.network)
    laws = seen.intervals if sampler.periods else computed.intervals
    mean = EchelonPerformance.of(instance.network, service, laws)
    name = evaluator_name(instance, ["simulation"] * bool(sampler.long_run.strata), "simulation")
    result = result_of(instance, stock, mean, method, name)
    widths = half_width(np.array(runs.values))[:-1]
    by_limit = np.pad(widths, (0, len(result.limits) - len(widths))).tolist()
    result = with_totals(result, simulation={"runs": len(runs), "half_widths": by_limit})
    return CheckedPlan(result, service, widths, half_width(np.array(runs.unfilled)))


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


def _sampled(sampler: _Sampler, search: Search) -> Runs:
    """Double the number of runs until the figures are precise enough, or the time is up."""
    runs = Runs(sampler.instance, sampler.stock)
    precision = _BRIEF if search.gap >= _BRIEF_FROM_GAP else _FULL
    usual, most = (int(work / sampler.demands) for work in (precision.demands, _MOST_DEMANDS))
    more = max(min(_FIRST_RUNS, usual), _FEWEST_RUNS)
    while more > 0:
        search.report(Progress("checking the plan by simulation", done=len(runs)))
        streams = [np.random.default_rng([_SEED, len(runs) + number]) for number in range(more)]
        for seen in Spreader(search.threads)(sampler, streams):
            runs.add(seen)
            if len(runs) >= _FIRST_RUNS and search.deadline.passed():
                return runs
        survival = np.array([[law.survival for law in laws] for laws in runs.laws])
        is_law_rough = half_width(survival).max(initial=0) > _LAW_HALF_WIDTH
        if search.deadline.passed() or (not is_law_rough and _is_precise(sampler, runs, precision)):
            break
        more = min(len(runs), (most if is_law_rough else usual) - len(runs))
    return runs


def _is_precise(sampler: _Sampler, runs: Runs, precision: _Precision) -> bool:
    instance, values, (clear, close, _) = sampler.instance, np.array(runs.values), precision
    (*means, total), (*widths, total_width) = values.mean(axis=0), half_width(values)
    limits = limits_of(instance, sampler.stock, sampler.computed)
    for limit, mean, width in zip(limits, means, widths, strict=True):
        level = limit.limit or 0.0
        scale = max(shortfall(limit, level), shortfall(limit, mean))
        if width > scale * (clear if abs(mean - level) > width else close):
            return False
    unfilled = np.array(runs.unfilled)
    allowed, errors = 1 - instance.min_fill_rate[instance.protected], half_width(unfilled)
    is_close = abs(unfilled.mean(axis=0) - allowed) <= errors
    if (is_close & (errors > close * allowed)).any():
        return False
    return bool(sampler.periods or total_width <= clear * total)
