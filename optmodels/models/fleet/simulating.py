"""What a plan achieves in an event simulation, or on the problem's own history."""

from collections.abc import Iterable
from dataclasses import replace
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
from optmodels.models.common.simulation_runs import each_run, require_few_events, with_runs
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


def simulated(
    instance: FleetInstance, policies: Ints, terms: Simulation, search: Search
) -> ResultData:
    result = (_replayed if terms.replay else _sampled)(instance, policies, terms, search)
    is_idle = terms.repair_times != "exponential" and not (instance.parts.mean_wait > 0).any()
    warning = (
        "No part has a shorter expedited_lead_time, so every lead time is fixed already, "
        f"and {terms.repair_times} repair times change nothing."
    )
    return warned(result, [warning] * is_idle)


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
    runs = each_run(partial(simulator.run, lengths), terms, search)
    result = _result(instance, policies, runs, terms, _unseen(instance, policies, lengths))
    observed_time = lengths * (result.totals.runs or 0)
    warnings = instance.about(
        (observed_time < FEW_CYCLES * simulator.cycle) & (instance.demand_rate > 0),
        "The runs are short for the slow changes of {parts}, so the intervals may be too "
        "narrow. Give more --runs or a longer --length.",
    )
    warnings += instance.about(
        only_bounded(instance.parts, policies),
        "The computed values for {parts} are upper bounds; the simulated ones are not.",
    )
    return warned(result, warnings)


def _shortest(instance: FleetInstance) -> Floats:
    """Each part's shortest useful run. A shorter one would be nearly all warm-up."""
    parts = instance.parts
    return np.maximum(parts.fixed_time + 5 * parts.mean_wait, parts.scrap.time)


def _unseen(instance: FleetInstance, policies: Ints, lengths: Floats) -> Floats:
    """Each target's 95% half width after one run without a shortage, by the rule of three."""
    rate, rows = instance.demand_rate, instance.rows
    events, hidden = 3 / lengths * (rate > 0), np.zeros((len(rate), MEASURES))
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
    left_out, terms = replay.measured_periods == 0, replace(terms, runs=terms.runs or REPLAY_RUNS)
    runs = each_run(replay.run, terms, search)
    result = _result(instance, policies, runs, terms, left_out=left_out)
    warnings = instance.about(
        left_out,
        "There is no history to replay for {parts}: left out of what happened and of what "
        "was promised.",
    )
    warnings += instance.about(
        has_campaigns & ~left_out,
        "The overhauls of {parts} are not in the history: left out of what happened and of "
        "what was promised.",
    )
    result = warned(result, warnings + [FLATTERING_REPLAY] * (not first))
    periods = history.periods
    return with_totals(result, replayed_from=periods[first], replayed_until=periods[-1])


def _service(seen: Observed) -> UseService:
    demand = seen.demand_rate
    fill_rate = np.divide(seen.served_rate, demand, out=1 + 0 * demand, where=demand > 0)
    return UseService(seen.backorders, np.nan_to_num(demand), fill_rate)


def _result(
    instance: FleetInstance,
    policies: Ints,
    runs: Iterable[Observed],
    terms: Simulation,
    unseen: Floats | float = 0.0,
    left_out: Flags | bool = False,
) -> ResultData:
    """`unseen`, divided by the number of runs, is the half width of a target that came out the
    same in all of them. The parts that are `left_out` have no figures."""
    uses, stock = instance.uses, policies[:, 0]
    sums, values = np.zeros((len(Observed._fields), len(uses))), list[Floats]()
    for seen in runs:
        sums += seen
        values.append(
            target_values(instance, stock, uses.by_part(seen.expedited_rate), _service(seen))
        )
    blanks = np.where(left_out, np.nan, np.ones(len(stock)))
    mean = Observed(*sums / len(values) * blanks[uses.part])
    whole = Observed(*map(uses.by_part, mean))
    performance = Performance(whole.backorders, _service(whole).fill_rate, whole.expedited_rate)
    method, evaluator = ("replay", "history") if terms.replay else ("simulate", "simulation")
    result = measured(instance, policies, performance, _service(mean), method, evaluator)
    budget = np.asarray(result.limits.columns["value"])[len(instance.targets) :]
    expected = evaluate(instance.parts, policies, instance.spread)
    promise = Performance(*(column * blanks for column in vars(expected).values()))
    computed = target_values(instance, stock, promise.expedited_rate, service_of(instance, promise))
    result = with_totals(
        replace(result, limits=result.limits.with_values("computed", np.append(computed, budget))),
        promised_backorders=float(np.nansum(promise.backorders)),
        seed=terms.seed,
        repair_times=terms.repair_times,
    )
    spread = np.array(values) - values[0]
    widths = np.where(spread.any(axis=0), half_width(spread), unseen / len(values))
    return with_runs(result, np.append(widths, 0 * budget), len(values), terms)
