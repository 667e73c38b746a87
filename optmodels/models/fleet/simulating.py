"""What a plan achieves in an event simulation, or on the problem's own history."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.confidence import half_width
from evaluators.dual_index.performance import Performance, evaluate
from evaluators.dual_index.replay import Replay
from evaluators.dual_index.simulation import Observed, Simulator
from optmodels.core.errors import InputError
from optmodels.core.problem import History
from optmodels.core.result import ResultData, warned
from optmodels.models.base import Simulation
from optmodels.models.common.demand import fitted_periods
from optmodels.models.common.runs import RUNS, each_run, require_few_events, stopped_early
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.results import measured
from solvers.search.terms import Search

REPLAY_RUNS = 20
EVENTS_PER_PART, FEWEST_EVENTS, MOST_EVENTS = 10_000, 500_000, 3_000_000
"""In one run, unless the user gives its length."""
FEW_CYCLES = 100
"""With fewer cycles than this in all runs together, the intervals are not to be trusted."""


@dataclass(frozen=True)
class _Runs:
    performance: Performance
    """The mean of all runs."""
    demand_rate: Floats
    limit_values: Floats
    """By run and limit."""
    warnings: list[str]


def simulated(
    instance: FleetInstance, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    if terms.replay:
        result = _replayed(instance, _history_to_replay(instance, terms), policies, terms, search)
    else:
        result = _sampled(instance, policies, terms, search)
    warnings = []
    if terms.repair_times != "exponential" and not (instance.parts.mean_wait > 0).any():
        warnings.append(
            f"No part has a shorter expedited_lead_time, so every lead time is fixed already, "
            f"and {terms.repair_times} repair times change nothing."
        )
    return warned(result, warnings)


def _sampled(
    instance: FleetInstance, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    simulator = Simulator(instance.parts, policies, terms.repair_times)
    if terms.length is None:
        events = np.clip(EVENTS_PER_PART * len(policies), FEWEST_EVENTS, MOST_EVENTS)
        lengths = np.maximum(simulator.lengths_for(float(events)), _shortest(instance))
    else:
        lengths = np.full(len(policies), terms.length)
    require_few_events(simulator.events_in(lengths), terms)
    runs = _repeated(
        instance, lambda random: simulator.run(lengths, random), terms.runs or RUNS, terms, search
    )
    observed_time = lengths * len(runs.limit_values)
    runs.warnings.extend(
        instance.about(
            (observed_time < FEW_CYCLES * simulator.cycle) & (instance.demand_rate > 0),
            "The runs are short for the slow changes of {parts}, so the intervals may be too "
            "narrow. Give more --runs or a longer --length.",
        )
    )
    widths = half_width(runs.limit_values)
    never_seen = ~runs.limit_values.any(axis=0)
    widths[never_seen] = _unseen(instance, policies, observed_time)[never_seen]
    promise = evaluate(instance.parts, policies)
    return _result(instance, policies, runs, widths, promise, "simulate", terms)


def _shortest(instance: FleetInstance) -> Floats:
    """A run that is shorter than this would be nearly all warm-up."""
    return instance.parts.fixed_time + 5 * instance.parts.mean_wait


def _unseen(instance: FleetInstance, policies: Ints, observed_time: Floats) -> Floats:
    """Per limit, how much can hide behind no event at all: three events, by the rule of three."""
    events = 3 / observed_time * (instance.demand_rate > 0)
    lead_time = instance.parts.fixed_time + instance.parts.mean_wait
    return np.concatenate(
        [
            instance.fleets.largest(events * lead_time),
            instance.resources.largest(events * instance.load * instance.expedites(policies)),
        ]
    )


def _history_to_replay(instance: FleetInstance, terms: Simulation) -> History:
    problem, history = instance.problem, instance.problem.history
    if history is None or not instance.forms.history.any():
        raise InputError(
            "There is no history of demand to replay. Give one, as a column per period or a "
            "history table, or leave out --replay."
        )
    if terms.length is not None:
        raise InputError("A replay is as long as the history. Leave out --length.")
    if np.isnan(
        history.quantities[instance.forms.history, _first_replayed(instance, history) :]
    ).all():
        message = "no observed period comes after this one, so there is nothing to replay."
        raise InputError([problem.setting_fault("fit_until", f"{message} Choose an earlier one.")])
    return history


def _first_replayed(instance: FleetInstance, history: History) -> int:
    hidden = instance.problem.settings["fit_until"] is not None
    return fitted_periods(instance.problem, history) if hidden else 0


def _replayed(
    instance: FleetInstance, history: History, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    parts, first = instance.parts, _first_replayed(instance, history)
    replay = Replay(
        np.where(instance.forms.history[:, None], history.quantities, np.nan),
        history.period_length,
        first,
        parts.fixed_time,
        parts.mean_wait,
        stock=policies[:, 0],
        threshold=policies[np.arange(len(parts)), parts.demand.states],
        waits=terms.repair_times,
    )
    runs = _repeated(instance, replay.run, terms.runs or REPLAY_RUNS, terms, search)
    left_out = replay.measured_periods == 0
    runs.warnings.extend(
        instance.about(
            left_out,
            "There is no history to replay for {parts}: left out of what happened and of what "
            "was promised.",
        )
    )
    if not first:
        runs.warnings.append(
            "The replay starts with full shelves, and covers the periods that the fit has seen. "
            "Both flatter the plan: for a fair test, set fit_until."
        )
    promise = _blanked(evaluate(parts, policies), left_out)
    runs = replace(runs, performance=_blanked(runs.performance, left_out))
    # Identical runs differ by the rounding of their mean alone.
    widths = half_width(runs.limit_values - runs.limit_values[0])
    result = _result(instance, policies, runs, widths, promise, "replay", terms)
    span = {"replayed_from": history.periods[first], "replayed_until": history.periods[-1]}
    return replace(result, measures={**result.measures, **span})


def _blanked(performance: Performance, which: Flags) -> Performance:
    columns = performance.backorders, performance.fill_rate, performance.expedited_rate
    return Performance(*(np.where(which, np.nan, column) for column in columns))


def _repeated(
    instance: FleetInstance,
    run: Callable[[np.random.Generator], Observed],
    count: int,
    terms: Simulation,
    search: Search,
) -> _Runs:
    sums, values = np.zeros((4, len(instance.parts))), list[Floats]()
    for seen in each_run(run, count, terms, search):
        sums += (seen.backorders, seen.demand_rate, seen.served_rate, seen.expedited_rate)
        values.append(instance.limit_values(seen.backorders, seen.expedited_rate))
    warnings = stopped_early(len(values), count)
    backorders, demand, served, expedited = sums / len(values)
    fill_rate = np.divide(served, demand, out=np.ones_like(demand), where=demand > 0)
    return _Runs(Performance(backorders, fill_rate, expedited), demand, np.array(values), warnings)


def _result(
    instance: FleetInstance,
    policies: Ints,
    runs: _Runs,
    widths: Floats,
    promise: Performance,
    method: str,
    terms: Simulation,
) -> ResultData:
    evaluator = "simulation" if method == "simulate" else "history"
    result = measured(instance, policies, runs.performance, method, evaluator, runs.demand_rate)
    budget = np.asarray(result.limits.columns["value"])[len(widths) :]
    widths = np.append(widths, 0 * budget)
    computed = np.append(instance.limit_values(promise.backorders, promise.expedited_rate), budget)
    limits = result.limits.with_values("half_width", widths).with_values("computed", computed)
    measures = {
        "promised_backorders": float(np.nansum(promise.backorders)),
        "runs": len(runs.limit_values),
        "seed": terms.seed,
        "repair_times": terms.repair_times,
    }
    return replace(
        result,
        status=limits.status,
        limits=limits,
        measures={**result.measures, **measures},
        warnings=(*result.warnings, *runs.warnings),
    )
