"""What a plan achieves in an event simulation, or on the problem's own history."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.confidence import half_width
from evaluators.dual_index.performance import Performance, evaluate, only_bounded
from evaluators.dual_index.replay import Replay
from evaluators.dual_index.simulation import Observed, Simulator
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.models.base import Simulation
from optmodels.models.common.demand import FLATTERING_REPLAY, first_replayed
from optmodels.models.common.simulation_runs import (
    RUNS,
    each_run,
    require_few_events,
    stopped_early,
)
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.results import measured, target_values
from optmodels.models.fleet.service import UseService, service_of
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, MEASURES, UNFILLED
from solvers.search.terms import Search

REPLAY_RUNS = 20
EVENTS_PER_PART, FEWEST_EVENTS, MOST_EVENTS = 10_000, 500_000, 3_000_000
"""These set the events in one run, unless the user gives its length."""
FEW_CYCLES = 100
"""With fewer cycles of demand states than this in all runs, the intervals may be too narrow."""


@dataclass(frozen=True)
class _Runs:
    mean: Observed
    """The mean over all runs."""
    target_values: Floats
    """Each target's value in each run."""
    warnings: list[str]


def simulated(
    instance: FleetInstance, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    if terms.replay:
        result = _replayed(instance, policies, terms, search)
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
    uses = instance.uses.with_shares(instance.share)
    simulator = Simulator(instance.parts, policies, terms.repair_times, uses)
    if terms.length is None:
        events = np.clip(EVENTS_PER_PART * len(policies), FEWEST_EVENTS, MOST_EVENTS)
        lengths = np.maximum(simulator.lengths_for(float(events)), _shortest(instance))
    else:
        lengths = np.full(len(policies), terms.length)
    require_few_events(simulator.events_in(lengths), terms)
    seen = each_run(partial(simulator.run, lengths), count := terms.runs or RUNS, terms, search)
    runs = _gathered(instance, policies, seen, count)
    observed_time = lengths * len(runs.target_values)
    runs.warnings.extend(
        instance.about(
            (observed_time < FEW_CYCLES * simulator.cycle) & (instance.demand_rate > 0),
            "The runs are short for the slow changes of {parts}, so the intervals may be too "
            "narrow. Give more --runs or a longer --length.",
        )
    )
    runs.warnings.extend(
        instance.about(
            only_bounded(instance.parts, policies),
            "The computed values for {parts} are upper bounds; the simulated ones are not.",
        )
    )
    unseen = _unseen(instance, policies, observed_time)
    promise = evaluate(instance.parts, policies, instance.spread)
    return _result(instance, policies, runs, unseen, promise, "simulate", terms)


def _shortest(instance: FleetInstance) -> Floats:
    """Each part's shortest useful run. A shorter one would be nearly all warm-up."""
    parts = instance.parts
    return np.maximum(parts.fixed_time + 5 * parts.mean_wait, parts.scrap.time)


def _unseen(instance: FleetInstance, policies: Ints, observed_time: Floats) -> Floats:
    """Each target's 95% half width if no shortage is observed: three events, by the rule of
    three."""
    rate, rows = instance.demand_rate, instance.rows
    events, hidden = 3 / observed_time * (rate > 0), np.zeros((len(rate), MEASURES))
    hidden[:, BACKORDERS] = events * instance.parts.mean_lead_time
    hidden[:, EXPEDITED_RATE] = events * instance.expedites(policies)
    hidden[:, UNFILLED] = events / np.where(rate > 0, rate, 1.0)
    most = np.zeros(len(rows))
    np.maximum.at(most, rows.row, rows.coefficient * hidden[rows.part, rows.measure])
    return most


def _replayed(
    instance: FleetInstance, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    history, has_campaigns = instance.problem.history, instance.table.given("overhaul_interval")
    past = None if history is None else history.quantities[instance.forms.history]
    first = first_replayed(instance.problem, past, terms.length)
    assert history is not None
    instance = replace(instance, parts=(parts := replace(instance.parts, demand=instance.calm)))
    replay = Replay(
        np.where(instance.forms.history[:, None], history.quantities, np.nan),
        history.period_length,
        first,
        parts,
        instance.uses.with_shares(instance.share),
        stock=policies[:, 0],
        threshold=policies[np.arange(len(parts)), parts.demand.states],
        waits=terms.repair_times,
    )
    left_out, count = replay.measured_periods == 0, terms.runs or REPLAY_RUNS
    runs = _gathered(instance, policies, each_run(replay.run, count, terms, search), count)
    runs.warnings.extend(
        instance.about(
            left_out,
            "There is no history to replay for {parts}: left out of what happened and of what "
            "was promised.",
        )
        + instance.about(
            has_campaigns & ~left_out,
            "The overhauls of {parts} are not in the history: left out of what happened and of "
            "what was promised.",
        )
    )
    if not first:
        runs.warnings.append(FLATTERING_REPLAY)
    computed = evaluate(parts, policies, instance.spread)
    promise = Performance(*_blanked(vars(computed).values(), left_out))
    runs = replace(runs, mean=Observed(*_blanked(runs.mean, left_out[instance.uses.part])))
    nothing = np.zeros(len(instance.targets))
    result = _result(instance, policies, runs, nothing, promise, "replay", terms)
    periods = history.periods
    return with_totals(result, replayed_from=periods[first], replayed_until=periods[-1])


def _blanked(columns: Iterable[Floats], which: Flags) -> list[Floats]:
    return [np.where(which, np.nan, column) for column in columns]


def _gathered(
    instance: FleetInstance, policies: Ints, runs: Iterable[Observed], count: int
) -> _Runs:
    sums, values = np.zeros((len(Observed._fields), len(instance.uses))), list[Floats]()
    for seen in runs:
        sums += seen
        expedited = instance.uses.by_part(seen.expedited_rate)
        values.append(target_values(instance, policies[:, 0], expedited, _service(seen)))
    return _Runs(Observed(*sums / len(values)), np.array(values), stopped_early(len(values), count))


def _service(seen: Observed) -> UseService:
    demand = seen.demand_rate
    fill_rate = np.divide(seen.served_rate, demand, out=1 + 0 * demand, where=demand > 0)
    return UseService(seen.backorders, np.nan_to_num(demand), fill_rate)


def _result(
    instance: FleetInstance,
    policies: Ints,
    runs: _Runs,
    unseen: Floats,
    promise: Performance,
    method: str,
    terms: Simulation,
) -> ResultData:
    """`unseen` is the half width of a target that came out the same in every run."""
    evaluator = "simulation" if method == "simulate" else "history"
    whole = Observed(*map(instance.uses.by_part, runs.mean))
    performance = Performance(whole.backorders, _service(whole).fill_rate, whole.expedited_rate)
    result = measured(instance, policies, performance, _service(runs.mean), method, evaluator)
    spread = runs.target_values - runs.target_values[0]
    budget = np.asarray(result.limits.columns["value"])[len(unseen) :]
    widths = np.append(np.where(spread.any(axis=0), half_width(spread), unseen), 0 * budget)
    promised = service_of(instance, promise)
    computed = target_values(instance, policies[:, 0], promise.expedited_rate, promised)
    limits = result.limits.with_values("half_width", widths)
    limits = limits.with_values("computed", np.append(computed, budget))
    return with_totals(
        warned(replace(result, status=limits.status, limits=limits), runs.warnings),
        promised_backorders=float(np.nansum(promise.backorders)),
        runs=len(runs.target_values),
        seed=terms.seed,
        repair_times=terms.repair_times,
    )
