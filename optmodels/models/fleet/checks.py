"""Every fault of a `fleet` problem that its schema cannot see."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.text import number
from optmodels.models.common.checks import blank_faults, pin_faults
from optmodels.models.fleet.demand import Forms, form_faults, steady_rate
from optmodels.models.fleet.groups import group_faults
from optmodels.models.fleet.states import StateGraph
from optmodels.models.fleet.targets import table_faults
from optmodels.models.fleet.uses import PartUses

LARGEST_PIPELINE = 1_000_000
"""The most demand for one part in its lead time. Time and memory grow with it."""


def faults_of(problem: Problem) -> list[Fault]:
    graph, uses, parts = StateGraph.of(problem), PartUses.of(problem), problem.tables["parts"]
    message = "parts that are scrapped must be bought anew. Say how long that takes."
    is_scrapped = (parts.numbers("scrap_rate") > 0) & ~parts.given("purchase_lead_time")
    return [
        *group_faults(problem),
        *form_faults(problem, graph, Forms.of(problem, graph, uses)),
        *uses.faults(),
        *graph.faults(),
        *pin_faults(parts),
        *_pack_faults(parts),
        *blank_faults(parts, is_scrapped, "purchase_lead_time", message),
        *table_faults(uses),
        *_size_faults(problem, graph, uses),
    ]


def doubts_of(problem: Problem) -> list[str]:
    parts = problem.tables["parts"]
    found = PartUses.of(problem).warnings() if parts.given("mtbf").any() else []
    weights = parts.numbers("criticality")
    if weights.max() > 1 and np.isin(weights, range(1, 6)).all():
        message = (
            "this is a weight: a backorder with 3 counts three times. If these are classes with 1 "
            "the most critical, rename the column, and limit each class in the limits table."
        )
        found.append(str(parts.fault(None, "criticality", message)))
    return found


def _pack_faults(parts: Table) -> list[Fault]:
    owned, pack, least, most = map(parts.numbers, ("owned", "pack_size", "min_stock", "max_stock"))
    first = owned + np.ceil(np.fmax(least - owned, 0) / pack) * pack
    message = "no whole number of packs gives a stock from min_stock to max_stock. Change one."
    faults = parts.faults((first > most) & (np.fmax(least, owned) <= most), "pack_size", message)
    message = f"this is above the most, {number(LARGEST_PIPELINE)}. Count this part in packs."
    return faults + parts.faults(pack > LARGEST_PIPELINE, "pack_size", message)


def _size_faults(problem: Problem, graph: StateGraph, uses: PartUses) -> list[Fault]:
    parts = problem.tables["parts"]
    repair, scrap = parts.numbers("lead_time"), parts.numbers("scrap_rate")
    repairing, buying = (
        (1 - scrap) * repair,
        np.fmax(scrap * parts.numbers("purchase_lead_time"), 0),
    )
    with np.errstate(over="ignore", invalid="ignore"):
        size = _busy_demand(problem, graph, uses, repairing + buying)
    return [
        parts.fault(
            int(row),
            "purchase_lead_time" if buying[row] > repairing[row] else "lead_time",
            f"demand in this lead time can reach {number(size[row])} units, and the most is "
            f"{number(LARGEST_PIPELINE)}. Check the units, or count this part in packs.",
        )
        for row in np.flatnonzero(size > LARGEST_PIPELINE)
    ]


def _busy_demand(problem: Problem, graph: StateGraph, uses: PartUses, lead_time: Floats) -> Floats:
    """Roughly, each part's demand in a lead time that has a peak or a burst in it."""
    parts, history = problem.tables["parts"], problem.history
    burst = np.fmax(parts.numbers("variance_to_mean"), 0) * 10
    sizes = [graph.peak_rates() * lead_time, steady_rate(problem, uses) * lead_time + burst]
    if history is not None:
        past = history.quantities
        seen = past == past
        mean = past.sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)
        burst = past.max(axis=1, where=seen, initial=0) - mean
        sizes.append(mean * lead_time / history.period_length + burst * 10)
    overhauled = np.fmax(uses.by_part(uses.installed) / parts.numbers("overhaul_duration"), 0)
    return np.asarray(np.fmax.reduce(sizes) + overhauled * lead_time)
