"""The tree of sites of an `echelon` problem."""

import numpy as np

from evaluators.arrays import Ints
from evaluators.echelon.network import NO_SITE
from optmodels.core.errors import Fault
from optmodels.core.problem import Table
from optmodels.models.common.checks import blank_faults, cycle_faults, orphan_faults

MOST_ECHELONS = 8


def parents_of(sites: Table) -> Ints:
    """The row of each site's supplier, or `NO_SITE` for the depot."""
    return np.where(sites.given("parent"), sites.find("site", sites.texts("parent")), NO_SITE)


def depth_first(sites: Table) -> tuple[Ints, Ints]:
    """The rows from the depot down, each site before those that it supplies; and their depths."""
    supplied: dict[int, list[int]] = {}
    for row, parent in enumerate(parents_of(sites).tolist()):
        supplied.setdefault(parent, []).append(row)
    found, left = [], [(NO_SITE, -1)]
    while left:
        found.append(left.pop())
        row, depth = found[-1]
        left += [(below, depth + 1) for below in reversed(supplied.get(row, []))]
    rows, depths = np.array(found[1:], np.int64).reshape(-1, 2).T
    return rows, depths


def tree_faults(sites: Table) -> list[Fault]:
    if faults := cycle_faults(sites, "site") or orphan_faults(sites):
        return faults
    (rows, depth), has_parent = depth_first(sites), sites.given("parent")
    too_deep = np.isin(np.arange(len(sites)), rows[depth == MOST_ECHELONS])
    deep = f"this is echelon {MOST_ECHELONS + 1}, and the most is {MOST_ECHELONS}. Join some sites."
    untimed, at_depot = ~sites.given("ship_time"), "this is the depot. Put this on a base."
    return [
        *sites.faults(too_deep, "parent", deep),
        *blank_faults(sites, has_parent & untimed, "ship_time", "give the time from its parent."),
        *sites.faults(~has_parent & (sites.numbers("ship_time") > 0), "ship_time", at_depot),
    ]
