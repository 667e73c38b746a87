"""The differences of relative values h under a given rule: what one more waiting repair costs.

They solve the linear system of `elimination.py`, here for any number of waiting parts, also above
the thresholds, and with a cost on the demands that wait too.
"""

from collections.abc import Iterator

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.lead_time import LeadTimeDemand, tabulate
from evaluators.demand.markov import stacks
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.tables import build_tables


def value_differences(
    parts: RepairableParts, policies: Ints, costs: Floats, waiting: Ints
) -> Iterator[tuple[int, Floats]]:
    """Yield each part with h(x + 1, y) - h(x, y), for every x below its number `waiting`.

    A part's `costs` are those of a backorder, an expedited repair and the share of unmet demand.
    """
    for which, demand in stacks(parts.demand):
        fixed, scrap = parts.fixed_time[which], parts.scrap.take(which)
        tables = build_tables(demand, fixed, parts.mean_wait[which], scrap)
        law = LeadTimeDemand(tables.start, tables.tails, tables.losses)
        seen = tabulate(demand, fixed, scrap, by_state=True, seen_by_demand=True)
        for row, part in enumerate(which.tolist()):
            stock, thresholds = policies[part, 0], policies[part, 1 : 1 + demand.states]
            top = min(max(waiting[part], thresholds.max()), waiting[part] + tables.reach[row])
            level = np.arange(top + 1)
            inflow = tables.rates[row] * (level[:, None] < np.minimum(thresholds, top))
            rises = (
                costs[part, 0] * _tails(law, row, stock - level[:-1])
                - costs[part, 1] * np.diff(inflow, axis=0)
                + costs[part, 2] * np.diff(_tails(seen, row, stock - level), axis=0)
            )
            found = _solved(inflow, demand.generators[row], 1 / tables.mean_wait[row], rises)
            yield part, found[: waiting[part]]


def _tails(law: LeadTimeDemand, part: int, units: Ints) -> Floats:
    """P(D >= units), by state."""
    own = law.tails_of(part)
    return np.vstack([own, np.zeros(own.shape[1])])[units.clip(0, len(own))]


def _solved(inflow: Floats, generator: Floats, release: float, rises: Floats) -> Floats:
    from scipy.linalg import solve_banded

    levels, states = rises.shape
    level, bands = np.arange(levels).repeat(states), np.zeros((2 * states + 1, levels, states))
    for source, target in np.ndindex(states, states):
        bands[states + source - target, :, target] = -generator[source, target]
    bands = bands.reshape(len(bands), -1)
    bands[states] += inflow[:-1].ravel() + (level + 1) * release
    bands[0], bands[-1] = -inflow[:-1].ravel(), -(level + 1) * release
    return np.asarray(solve_banded((states, states), bands, rises.ravel())).reshape(rises.shape)
