"""Convert between policies (the stock, then a threshold per state) and the user's plan rows."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Ints
from evaluators.dual_index.parts import NEVER
from optmodels.core.errors import InputError
from optmodels.core.per_state import ONLY_STATE, per_state_text
from optmodels.core.problem import Table
from optmodels.core.rows import LazyColumn
from optmodels.models.fleet.instance import FleetInstance

Thresholds = Mapping[str, int | None]


def threshold_column(instance: FleetInstance, policies: Ints) -> LazyColumn:
    """Each part's dict from state to threshold, with None for never expediting."""
    start, names = instance.parts.demand.rate_start, instance.state_names
    levels = np.where(instance.parts.mean_wait[:, None] > 0, policies[:, 1:], NEVER)

    def each(shown: Callable[[Thresholds], Any], rows: Ints) -> list[Any]:
        """Many parts have the same rule, so each distinct rule is formatted only once."""
        first, states = start[rows], start[rows + 1] - start[rows]
        state = np.arange(width := states.max(initial=1))[:, None]
        named = np.where(state < states, names.take(first + state, mode="clip"), np.array(None))

        @cache
        def rule(*terms: Any) -> Any:
            pairs = zip(terms[:width], terms[width:], strict=True)
            return shown({n: None if at >= NEVER else at for n, at in pairs if n is not None})

        return list(map(rule, *named.tolist(), *levels[rows, :width].T.tolist()))

    def cells(rows: Ints) -> list[Thresholds]:
        return list(map(dict, each(dict, rows)))

    return LazyColumn(len(policies), cells, partial(each, per_state_text))


def given_policies(instance: FleetInstance, plan: Table | None) -> tuple[Ints, Flags, Flags]:
    """A user's plan as policies, with the parts that it lists and those that have thresholds.

    A part that it does not list keeps the stock owned.
    """
    count = len(instance.parts)
    policies = np.full((count, 1 + instance.parts.demand.states.max()), NEVER, np.int64)
    policies[:, 0] = instance.owned
    listed, has_thresholds = np.full(count, plan is None), np.zeros(count, bool)
    if plan is not None:
        part = instance.table.find("part", plan.texts("part"))
        policies[part, 0] = np.minimum(plan.numbers("stock"), NEVER - 1)
        listed[part], has_thresholds[part] = True, plan.given("thresholds")
        _read_thresholds(instance, plan, part, policies)
    return policies, listed, has_thresholds


def _read_thresholds(instance: FleetInstance, plan: Table, part: Ints, policies: Ints) -> None:
    """Write the plan's thresholds into the policies. A single number serves every state."""
    start, faults = instance.parts.demand.rate_start.tolist(), []
    for row in np.flatnonzero(plan.given("thresholds")).tolist():
        given: Thresholds = plan.texts("thresholds")[row]
        index = part[row]
        states = instance.state_names[start[index] : start[index + 1]].tolist()
        if given.keys() == {ONLY_STATE}:
            levels = [given[ONLY_STATE]] * len(states)
        elif given.keys() == set(states) - {None}:
            levels = [given.get(state, 0) for state in states]
        else:
            message = (
                f"this part's demand states are {', '.join(filter(None, states))}, not "
                f"{', '.join(given)}. Give a threshold for each, or one number for all."
            )
            faults.append(plan.fault(row, "thresholds", message))
            continue
        policies[index, 1 : 1 + len(states)] = [
            NEVER if level is None else min(level, NEVER) for level in levels
        ]
    if faults:
        raise InputError(faults)
