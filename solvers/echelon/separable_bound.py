"""A lower bound on the value of a family that is too large to search, from each part alone.

The bound uses METRIC, whose backorders are below VARI-METRIC's. A sub-part's backorders are charged
at a rate that they are sure to cost its assembly. At a base that is the slope of the line of
`stock_point.py`. At the depot it is the slope of a chord below the assembly's optimal value, which
only rises with the waits. Fill rates and the rules on totals are left out.
"""

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import METRIC
from solvers.echelon.block import Block, Workspace
from solvers.echelon.stock_point import Subproblem

_CHORD_POINTS = (np.arange(25) / 24) ** 2
"""The waits at which an assembly's value is computed, as shares of the longest wait."""
_WORK = 1e6


def separable_bound(block: Block, problem: Subproblem, family: int) -> float:
    """The bound includes the value of owned spares, as the kernels' values do."""
    first, stop = block.start[family : family + 2]
    net, nodes, fleets = problem.net.fresh(), problem.nodes.copy(), problem.fleets
    alone = net._replace(inner_start=0 * net.inner_start)
    space = Workspace.of(block, Subproblem(alone, nodes, fleets, np.full(len(nodes), METRIC)))
    at_site = block.network.fleets.site
    is_base = space.tree.site_end == 1 + np.arange(nodes.shape[1])
    total = 0.0
    for part in range(first, stop):
        own, point = nodes[part], alone.points[part]
        steepness = fleets["dual"][part] * fleets["missing"][part] * fleets["quantity"][part]
        own["backorder_cost"] += np.bincount(at_site[: len(steepness)], steepness, len(own))
        own["stop_fleet"] = own["first_fleet"] = own["unfilled_cost"] = own["min_fill_rate"] = 0
        bare = point["bare_mean"][DEPOT]
        waits = (own["max_pipeline"][DEPOT] - bare) * _CHORD_POINTS
        waits = waits if waits[-1] > 0 else waits[:1]
        values = np.empty(len(waits))
        for step, wait in reversed(list(enumerate(waits))):
            point["bare_mean"][DEPOT] = bare + wait
            values[step] = _least(space, np.array([[part, part + 1]]))
        slope = own["slope"] * is_base
        slope[DEPOT] = max(values[-1] - values[0], 0.0) / (waits[-1] or 1.0)
        total += (values - slope[DEPOT] * np.append(waits[1:], waits[-1])).min()
        for entry in range(*net.inner_start[part : part + 2]):
            nodes["backorder_cost"][net.inner[entry]] += net.held[entry] * slope
    return total


def _least(space: Workspace, span: Ints) -> float:
    bound = space.search(span, np.full(1, _WORK))[0]
    return float(min(bound, space.values(span)[0]))
