"""A bound on a family's value that prices each of its parts alone, for one too large to search.

It is METRIC's value, which is below VARI-METRIC's, with each wait for a sub-part charged at a rate
that it is sure to cost the assembly: at a base the slope of its line, and at the depot that of a
chord below the assembly's best value. That value only rises with the waits.
"""

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import METRIC
from solvers.echelon.block import Block, Workbench
from solvers.echelon.levels import Priced

_CHORD_STEPS = 24
_WORK = 1e6


def bound_apart(block: Block, priced: Priced, family: int) -> float:
    """With the outlay on owned units, as the kernels count it."""
    first, stop = block.start[family : family + 2]
    net, nodes, fleets = priced.net.fresh(), priced.nodes.copy(), priced.fleets
    alone = net._replace(inner_start=0 * net.inner_start)
    room = Workbench.of(block.network, Priced(alone, nodes, fleets, np.full(len(nodes), METRIC)))
    at_site = block.network.fleets.site
    is_base = room.walk.site_end == 1 + np.arange(nodes.shape[1])
    total = 0.0
    for part in range(first, stop):
        own, point = nodes[part], alone.points[part]
        steepness = fleets["price"][part] * fleets["missing"][part] * fleets["quantity"][part]
        own["linear"] += np.bincount(at_site[: len(steepness)], steepness, len(own))
        own["stop_fleet"] = own["first_fleet"] = own["fill"] = own["min_fill_rate"] = 0
        base = point["base"][DEPOT]
        waits = (own["longest"][DEPOT] - base) * (np.arange(_CHORD_STEPS + 1) / _CHORD_STEPS) ** 2
        waits = waits if waits[-1] > 0 else waits[:1]
        values = np.empty(len(waits))
        for step, wait in reversed(list(enumerate(waits))):
            point["base"][DEPOT] = base + wait
            values[step] = _least(room, np.array([[part, part + 1]]))
        slope = own["slope"] * is_base
        slope[DEPOT] = max(values[-1] - values[0], 0.0) / (waits[-1] or 1.0)
        total += (values - slope[DEPOT] * np.append(waits[1:], waits[-1])).min()
        for entry in range(*net.inner_start[part : part + 2]):
            nodes["linear"][net.inner[entry]] += net.held[entry] * slope
    return total


def _least(room: Workbench, span: Ints) -> float:
    floor = room.search(span, np.full(1, _WORK))[0]
    return float(min(floor, room.values(span)[0]))
