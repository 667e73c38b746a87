"""The transfer time and cost between every two sites, from the table of lanes."""

from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import Problem


def lane_graph(problem: Problem) -> Any:
    """A directed graph on the sites' rows, with each lane in the directions that it serves."""
    import networkx as nx  # Here and below, so that the other models start without it.

    sites, lanes = problem.tables["sites"], problem.tables["lanes"]
    time, per_time = lanes.numbers("time"), problem.settings["transfer_cost_per_time"] or 0.0
    cost = np.where(lanes.given("cost"), lanes.numbers("cost"), per_time * time)
    origin, destination = (sites.find("site", lanes.texts(end)) for end in ("from", "to"))
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(sites)))
    known = np.flatnonzero((origin >= 0) & (destination >= 0) & (origin != destination))
    for tails, heads in ((destination, origin), (origin, destination)):
        for row in known:
            graph.add_edge(int(tails[row]), int(heads[row]), time=time[row], cost=cost[row])
    return graph


def connected(graph: Any, wanted: Flags) -> Flags:
    """The sites of the connected component that holds most of the wanted sites."""
    import networkx as nx

    groups = sorted(map(sorted, nx.weakly_connected_components(graph)))
    main = max(groups, key=lambda group: wanted[group].sum(), default=[])
    return np.isin(np.arange(len(graph)), main)


def transfers(graph: Any) -> tuple[Floats, Floats]:
    """Time and cost at [from, to]. Both are 0 where no path leads, and nothing is ever sent."""
    import networkx as nx

    time, cost = np.zeros((2, len(graph), len(graph)))
    for origin, paths in nx.all_pairs_dijkstra_path(graph, weight="time"):
        for destination, path in paths.items():
            taken = [origin, destination] if graph.has_edge(origin, destination) else path
            time[origin, destination] = nx.path_weight(graph, taken, "time")
            cost[origin, destination] = nx.path_weight(graph, taken, "cost")
    return time, cost
