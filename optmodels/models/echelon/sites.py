"""The tree of sites of an `echelon` problem."""

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.network import NO_SITE
from optmodels.core.errors import Fault
from optmodels.core.problem import Table
from optmodels.models.common.checks import blank_faults, tree_faults

MOST_ECHELONS = 8


def parents_of(sites: Table) -> Ints:
    """The row of each site's supplier, or `NO_SITE` for the depot."""
    return np.where(sites.given("parent"), sites.find("site", sites.texts("parent")), NO_SITE)


def depth_first(sites: Table, echelons: int | None = None) -> Ints:
    """The rows of so many echelons from the depot down, each site before those that it supplies."""
    import networkx as nx

    tree = nx.DiGraph(zip(parents_of(sites).tolist(), range(len(sites)), strict=True))
    tree.add_node(NO_SITE)
    return np.fromiter(nx.dfs_preorder_nodes(tree, NO_SITE, echelons), np.int64)[1:]


def site_faults(sites: Table) -> list[Fault]:
    if faults := tree_faults(sites):
        return faults
    beyond = np.setdiff1d(depth_first(sites, MOST_ECHELONS + 1), depth_first(sites, MOST_ECHELONS))
    too_deep, has_parent = np.isin(np.arange(len(sites)), beyond), sites.given("parent")
    deep = f"this is echelon {MOST_ECHELONS + 1}, and the most is {MOST_ECHELONS}. Join some sites."
    untimed, at_depot = ~sites.given("ship_time"), "this is the depot. Put this on a base."
    return [
        *sites.faults(too_deep, "parent", deep),
        *blank_faults(sites, has_parent & untimed, "ship_time", "give the time from its parent."),
        *sites.faults(~has_parent & (sites.numbers("ship_time") > 0), "ship_time", at_depot),
    ]
