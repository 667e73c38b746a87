"""Demand that is given state by state, in the tables `demand_states` and `transitions`."""

from dataclasses import dataclass
from itertools import repeat
from operator import is_
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.fitting import from_transitions
from evaluators.demand.process import Demand
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.fleet.schema import MOST_STATES


@dataclass(frozen=True)
class StateGraph:
    """The two tables with their names resolved to rows; -1 where a name is unknown."""

    states: Table
    transitions: Table
    count: Ints
    """Each part's number of states."""
    part: Ints
    """Each state's part."""
    mover: Ints
    """Each transition's part."""
    source: Ints
    target: Ints

    @classmethod
    def of(cls, problem: Problem) -> "StateGraph":
        """The join is cached on the table of states, for as long as the other tables' names
        stay."""
        parts = problem.tables["parts"]
        states, transitions = problem.tables["demand_states"], problem.tables["transitions"]
        others = parts.texts("part"), *map(transitions.texts, ("part", "from", "to"))
        known, rows = states.memo.get(cls, ([None], None))
        if not all(map(is_, others, known)):
            states.memo[cls] = others, (rows := _joined(parts, states, transitions))
        return cls(states, transitions, *rows)

    def demand(self) -> tuple[Demand, Texts]:
        """The demand of the parts that have states, in their order, and the states' names."""
        order = np.argsort(self.part, kind="stable")
        within = np.empty_like(order)
        within[order] = (
            np.arange(len(order)) - (np.cumsum(self.count) - self.count)[self.part[order]]
        )
        demand = from_transitions(
            self.count[self.count > 0],
            self.states.numbers("rate")[order],
            (np.cumsum(self.count > 0) - 1)[self.mover],
            within[self.source],
            within[self.target],
            self.transitions.numbers("rate"),
        )
        return demand, self.states.texts("state")[order]

    def peak_rates(self) -> Floats:
        """Each part's highest rate in any state; 0 for a part without states."""
        peak = np.zeros(len(self.count) + 1)
        np.fmax.at(peak, self.part, self.states.numbers("rate"))
        return peak[:-1]

    def faults(self) -> list[Fault]:
        faults = self._unknown_states("from", self.source) + self._unknown_states("to", self.target)
        loops = (self.source == self.target) & (self.source >= 0)
        faults += self.transitions.faults(loops, "to", "a move must lead to another state.")
        for row in self._first_rows(np.append(self.count, 0)[self.part] > MOST_STATES):
            message = (
                f'part "{self.states.texts("part")[row]}" has {self.count[self.part[row]]} demand '
                f"states, and the most is {MOST_STATES}. Merge states with similar rates."
            )
            faults.append(self.states.fault(row, "state", message))
        return faults + self._cut_off_states()

    def _unknown_states(self, column: str, rows: Ints) -> list[Fault]:
        table = self.transitions
        return [
            table.fault(
                int(row),
                column,
                f'part "{table.texts("part")[row]}" has no state "{table.texts(column)[row]}". '
                "Use a state that demand_states lists for it.",
            )
            for row in np.flatnonzero((rows < 0) & (self.mover >= 0) & table.given(column))
        ]

    def _cut_off_states(self) -> list[Fault]:
        """One fault per part whose states do not all communicate, unless a typo explains it."""
        if self.count.max(initial=0) < 2:
            return []
        from scipy.sparse import coo_array, csgraph

        rate = self.transitions.numbers("rate")
        sound = (self.source >= 0) & (self.target >= 0) & ~np.isnan(rate)
        moves = sound & (rate > 0)
        edges = (np.ones(moves.sum()), (self.source[moves], self.target[moves]))
        graph = coo_array(edges, shape=(len(self.part), len(self.part)))
        _, component = csgraph.connected_components(graph, connection="strong")

        first = np.zeros(len(self.count) + 1, np.int64)
        first[self.part[::-1]] = np.arange(len(self.part))[::-1]
        apart = (component != component[first[self.part]]) & self.states.given("state")
        names = self.states.texts("state")
        apart &= (names != names[first[self.part]]) & ~np.isin(self.part, self.mover[~sound])
        return [
            self.states.fault(
                row,
                "state",
                f'the demand states of part "{self.states.texts("part")[row]}" do not all '
                f'communicate: it cannot move from "{names[first[self.part[row]]]}" to '
                f'"{names[row]}" and back. Add the missing transitions, with rates above 0.',
            )
            for row in self._first_rows(apart)
        ]

    def _first_rows(self, where: Flags) -> list[int]:
        """The first marked state of each known part."""
        rows = np.flatnonzero(where & (self.part >= 0))
        return sorted(rows[np.unique(self.part[rows], return_index=True)[1]].tolist())


def _joined(parts: Table, states: Table, transitions: Table) -> tuple[Any, ...]:
    (stated, part), (moving, mover) = states.distinct("part"), transitions.distinct("part")
    named = np.concatenate([stated, moving])
    found = parts.find("part", named) if len(named) else np.zeros(0, np.int64)
    part, mover = found[part], found[len(stated) + mover]
    count = np.bincount(part[part >= 0], minlength=len(parts))
    rows = part, mover, *_state_rows(states, part, transitions, mover)
    return count, *(each.astype(np.int32) for each in rows)


def _state_rows(states: Table, part: Ints, transitions: Table, mover: Ints) -> tuple[Ints, Ints]:
    """Join both ends of each transition to the states, on part and name."""
    codes = {name: code for code, name in enumerate(states.distinct("state")[0])}

    def keys(parts: Ints, table: Table, column: str) -> Ints:
        names, which = table.distinct(column)
        coded = np.fromiter(
            map(codes.get, names.tolist(), repeat(len(codes))), np.int64, len(names)
        )
        return parts * (len(codes) + 1) + coded[which]

    known = np.append(keys(part, states, "state"), np.iinfo(np.int64).max)
    order = np.argsort(known, kind="stable")

    def rows(column: str) -> Ints:
        wanted = keys(mover, transitions, column)
        nearest = order[np.searchsorted(known[order], wanted)]
        return np.where((known[nearest] == wanted) & (mover >= 0), nearest, -1)

    return rows("from"), rows("to")
