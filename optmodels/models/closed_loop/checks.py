"""The checks of a `closed-loop` problem that its schema cannot express."""

import numpy as np

from evaluators.arrays import Flags
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.models.closed_loop.schema import QUESTIONS
from optmodels.models.common.checks import blank_faults, pin_faults, question_faults, tree_faults

MOST_UNITS = 100_000
"""The most machines and spares in all. The work of one evaluation grows with their square."""


def faults_of(problem: Problem) -> list[Fault]:
    sites = problem.tables["sites"]
    faults = [*question_faults(problem, QUESTIONS), *pin_faults(sites)]
    if structure := tree_faults(sites) or _level_faults(sites):
        return [*structure, *faults]
    is_base, is_used = sites.given("parent"), used_shops(sites)
    for column in ("machines", "failure_rate"):
        lacking = is_base & ~(sites.numbers(column) > 0)
        faults += blank_faults(sites, lacking, column, "a base needs a number above 0 here.")
    message = "give the share of failures that this base repairs itself, from 0 to 1."
    faults += blank_faults(sites, is_base & ~sites.given("local_repair"), "local_repair", message)
    for column in ("repair_rate", "repairers"):
        lacking = is_used & ~(sites.numbers(column) > 0)
        faults += blank_faults(sites, lacking, column, "this site repairs, so it must be above 0.")
    for column in ("machines", "failure_rate", "transport_time"):
        message = "this is the depot, which only repairs and stocks. Put this on a base."
        faults += sites.faults(~is_base & (sites.numbers(column) > 0), column, message)
    too_few = sites.numbers("max_repairers") < sites.numbers("repairers")
    faults += sites.faults(too_few, "max_repairers", "this is below the repairers there now.")
    with np.errstate(over="ignore", invalid="ignore"):
        sent = sites.numbers("machines") * sites.numbers("failure_rate")
        sent = sent * (1 - sites.numbers("local_repair"))
        in_transport = sent * sites.numbers("transport_time")
    message = (
        f"with this base's machines and failure_rate, over {MOST_UNITS:,} units would be in "
        "transport at once, which is the most. Check the units of both."
    )
    faults += sites.faults(in_transport > MOST_UNITS, "transport_time", message)
    held = np.fmax(sites.numbers("owned"), sites.numbers("min_stock"))
    return faults + size_faults(sites, sites, np.nansum(held))


def _level_faults(sites: Table) -> list[Fault]:
    """Every site but the depot is a base that it supplies."""
    if len(sites) == 1:
        return [sites.fault(0, "parent", "there is no base. Add one, with this site as parent.")]
    is_base, parents = sites.given("parent"), sites.find("site", sites.texts("parent"))
    nested = is_base & (parents >= 0) & is_base[parents]
    message = "this parent is a base itself, and the model has two levels. Name the depot."
    return sites.faults(nested, "parent", message)


def used_shops(sites: Table) -> Flags:
    """The sites to which some failure goes for repair."""
    is_base, local = sites.given("parent"), sites.numbers("local_repair")
    return np.where(is_base, local > 0, (local[is_base] < 1).any())


def size_faults(blamed: Table, sites: Table, spares: float) -> list[Fault]:
    """A fault in the table `blamed` if the machines and this many spares exceed `MOST_UNITS`."""
    units = np.nansum(sites.numbers("machines")) + spares
    message = f"there are {units:,.0f} machines and spares, and the most is {MOST_UNITS:,}."
    return [blamed.fault(None, None, message)] if units > MOST_UNITS else []
