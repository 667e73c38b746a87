"""The long-run performance of given dual-index policies."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.lead_time import Scrap, table_blocks, tabulate
from evaluators.demand.markov import StackedDemand, stacks
from evaluators.dual_index.chain import measure
from evaluators.dual_index.overlap import OverlapEvaluator
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.tables import build_tables, build_workspace


@dataclass(frozen=True)
class Performance:
    """One value per part."""

    backorders: Floats
    fill_rate: Floats
    """The share of demands that find a part on the shelf; 1 where there is no demand."""
    expedited_rate: Floats


def evaluate(parts: RepairableParts, policies: Ints, spread: Spread = map) -> Performance:
    """Evaluate one policy per part: a row of the stock and a threshold per state."""
    results, blocks = np.empty((3, len(parts))), table_blocks(parts.demand, parts.mean_lead_time)
    pieces = ((parts.take(b), policies[b]) for b in blocks)
    for block, found in zip(blocks, spread(_evaluated, pieces), strict=True):
        results[:, block] = found.backorders, found.fill_rate, found.expedited_rate
    return Performance(*results)


def only_bounded(parts: RepairableParts, policies: Ints) -> Flags:
    """The parts whose policies are too large to evaluate exactly: see `overlap.py`."""
    found = parts.overlaps & _ever_waits(parts, policies)
    for which, demand in stacks(parts.demand, np.flatnonzero(found)):
        times = parts.fixed_time[which], parts.mean_wait[which], parts.scrap.take(which)
        evaluator = OverlapEvaluator(demand, *times)
        found[which] = evaluator.is_bounded(np.arange(len(which)), policies[which])
    return found


def _evaluated(block: tuple[RepairableParts, Ints]) -> Performance:
    parts, policies = block
    return Evaluator(parts, _ever_waits(parts, policies)).evaluate(np.arange(len(parts)), policies)


class Evaluator:
    """Keeps the tables of some parts, to evaluate one policy after another.

    Where `waits` is false, no repair waits, whatever the policy's thresholds.
    """

    def __init__(self, parts: RepairableParts, waits: Flags) -> None:
        self._kinds: list[_WithoutWaiting | _WithWaiting | OverlapEvaluator] = []
        self._kind, self._position = np.empty((2, len(parts)), np.int64)
        for kind, among in (
            (_WithoutWaiting, ~waits),
            (_WithWaiting, waits & ~parts.overlaps),
            (OverlapEvaluator, waits & parts.overlaps),
        ):
            for which, demand in stacks(parts.demand, np.flatnonzero(among)):
                self._kind[which], self._position[which] = len(self._kinds), np.arange(len(which))
                times = parts.fixed_time[which], parts.mean_wait[which], parts.scrap.take(which)
                self._kinds.append(kind(demand, *times))

    def evaluate(self, parts: Ints, policies: Ints) -> Performance:
        """The performance of one policy for each of these parts."""
        results = np.empty((len(parts), 3))
        for number, kind in enumerate(self._kinds):
            rows = np.flatnonzero(self._kind[parts] == number)
            results[rows] = kind.measure(self._position[parts[rows]], policies[rows])
        backorders, unserved, expedited = results.T.copy()
        return Performance(backorders, np.clip(1 - unserved, 0, 1), expedited)


def _ever_waits(parts: RepairableParts, policies: Ints) -> Flags:
    demand = parts.demand
    part = np.repeat(np.arange(len(parts)), demand.states)
    state = np.arange(len(part)) - demand.rate_start[part]
    regular = (policies[part, 1 + state] > 0) & (demand.rates > 0)
    return (parts.mean_wait > 0) & (np.bincount(part, regular, len(parts)) > 0)


class _WithoutWaiting:
    def __init__(
        self, demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, scrap: Scrap
    ) -> None:
        self._law = tabulate(demand, fixed_time, scrap, by_state=False)
        self._seen = tabulate(demand, fixed_time, scrap, by_state=False, seen_by_demand=True)
        self._demanded = demand.mean_rates > 0
        self._expedited = demand.mean_rates * (1 - scrap.share) * (mean_wait > 0)

    def measure(self, parts: Ints, policies: Ints) -> Floats:
        stock = policies[:, 0]
        unserved = np.where(stock > 0, self._seen.tail(parts, stock), 1.0) * self._demanded[parts]
        return np.column_stack([self._law.loss(parts, stock), unserved, self._expedited[parts]])


class _WithWaiting:
    def __init__(
        self, demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, scrap: Scrap
    ) -> None:
        self._tables = build_tables(demand, fixed_time, mean_wait, scrap)
        self._seen = tabulate(demand, fixed_time, scrap, by_state=True, seen_by_demand=True)

    def measure(self, parts: Ints, policies: Ints) -> Floats:
        results = np.empty((len(parts), 3))
        policies = np.ascontiguousarray(policies, np.int64)
        measure(self._tables, self._seen, build_workspace(self._tables), parts, policies, results)
        results[policies[:, 0] == 0, 1] = 1.0
        return results
