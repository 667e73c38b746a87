"""The long-run performance of given dual-index policies."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.chain import measure
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.tables import build_tables, build_workspace
from evaluators.lead_time_demand import tabulate
from evaluators.markov import StackedDemand, stacks

PARTS_AT_ONCE = 2**14
"""Tables are made and dropped for this many parts at a time, which bounds the memory."""


@dataclass(frozen=True)
class Performance:
    """One value per part."""

    backorders: Floats
    fill_rate: Floats
    """The share of demands that find a part on the shelf; 1 where there is no demand."""
    expedited_rate: Floats


def evaluate(parts: RepairableParts, policies: Ints) -> Performance:
    """Evaluate one policy per part, exactly: a row of the stock and a threshold per state."""
    results = np.empty((len(parts), 3))
    for first in range(0, len(parts), PARTS_AT_ONCE):
        some = np.arange(first, min(first + PARTS_AT_ONCE, len(parts)))
        waits = _ever_waits(parts.take(some), policies[some])
        for which, demand in stacks(parts.demand, some[~waits]):
            results[which] = _without_waiting(
                demand, parts.fixed_time[which], parts.mean_wait[which], policies[which, 0]
            )
        for which, demand in stacks(parts.demand, some[waits]):
            results[which] = _with_waiting(
                demand, parts.fixed_time[which], parts.mean_wait[which], policies[which]
            )
    backorders, unserved, expedited = results.T.copy()
    return Performance(backorders, np.clip(1 - unserved, 0, 1), expedited)


def _ever_waits(parts: RepairableParts, policies: Ints) -> Flags:
    demand = parts.demand
    part = np.repeat(np.arange(len(parts)), demand.states)
    state = np.arange(len(part)) - demand.rate_start[part]
    regular = (policies[part, 1 + state] > 0) & (demand.rates > 0)
    return (parts.mean_wait > 0) & (np.bincount(part, regular, len(parts)) > 0)


def _without_waiting(
    demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, stock: Ints
) -> Floats:
    parts, mean = np.arange(len(demand)), demand.mean_rates
    backorders = tabulate(demand, fixed_time, by_state=False).loss(parts, stock)
    seen = tabulate(demand, fixed_time, by_state=False, seen_by_demand=True)
    unserved = np.where(stock > 0, seen.tail(parts, stock), 1.0) * (mean > 0)
    return np.column_stack([backorders, unserved, mean * (mean_wait > 0)])


def _with_waiting(
    demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, policies: Ints
) -> Floats:
    tables = build_tables(demand, fixed_time, mean_wait)
    seen = tabulate(demand, fixed_time, by_state=True, seen_by_demand=True)
    results = np.empty((len(demand), 3))
    policies = np.ascontiguousarray(policies, np.int64)
    measure(tables, build_workspace(tables), policies, seen.start, seen.tails, results)
    results[policies[:, 0] == 0, 1] = 1.0
    return results
