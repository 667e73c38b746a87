"""Every fault of a `fleet` problem that its schema cannot see."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.text import number
from optmodels.models.common.allowed_stocks import allowed_stocks
from optmodels.models.common.checks import blank_faults, pin_faults
from optmodels.models.common.withdrawn_parts import withdrawal_faults, withdrawal_notes
from optmodels.models.fleet.demand import Forms, form_faults, steady_rate
from optmodels.models.fleet.groups import group_faults
from optmodels.models.fleet.states import StateGraph
from optmodels.models.fleet.supersession import Families
from optmodels.models.fleet.targets import table_faults
from optmodels.models.fleet.uses import PartUses

LARGEST_PIPELINE = 1_000_000
"""The most demand for one part in its lead time. Time and memory grow with it."""


def faults_of(problem: Problem) -> list[Fault]:
    graph, uses, parts = StateGraph.of(problem), PartUses.of(problem), problem.tables["parts"]
    message = "parts that are scrapped must be bought anew. Say how long that takes."
    is_scrapped = (parts.numbers("scrap_rate") > 0) & ~parts.given("purchase_lead_time")
    forms = Forms.of(problem, graph, uses)
    return [
        *group_faults(problem),
        *form_faults(problem, graph, forms),
        *(withdrawal_faults(parts, parts) or Families(problem, uses, forms).faults()),
        *uses.faults(),
        *graph.faults(),
        *pin_faults(parts),
        *_order_size_faults(parts),
        *blank_faults(parts, is_scrapped, "purchase_lead_time", message),
        *table_faults(uses),
        *_size_faults(problem, graph, uses),
    ]


def doubts_of(problem: Problem) -> list[str]:
    parts = problem.tables["parts"]
    found = PartUses.of(problem).warnings() if parts.given("mtbf").any() else []
    weights = parts.numbers("criticality")
    is_canonical = parts.headers.get("criticality") == "criticality"
    if is_canonical and weights.max() > 1 and np.isin(weights, range(1, 6)).all():
        message = (
            "this is a weight: a backorder with 3 counts three times. If these are classes with 1 "
            "the most critical, rename the column, and limit each class in the limits table."
        )
        found.append(str(parts.fault(None, "criticality", message)))
    return found + withdrawal_notes(problem)


def _order_size_faults(parts: Table) -> list[Fault]:
    allowed, most = allowed_stocks(parts.columns), parts.numbers("max_stock")
    least = np.fmax(parts.numbers("min_stock"), allowed.owned).astype(np.int64)
    is_stuck = (allowed.round_up(least) > most) & (least <= most)
    message = "no whole number of packs gives a stock from min_stock to max_stock. Change one."
    faults = parts.faults(is_stuck & ~allowed.has_gap, "pack_size", message)
    message = "no order of at least this gives a stock from min_stock to max_stock. Change one."
    faults += parts.faults(is_stuck & allowed.has_gap, "min_order", message)
    message = f"this is above the most, {number(LARGEST_PIPELINE)}. Count this part in packs."
    for column in ("pack_size", "min_order"):
        faults += parts.faults(parts.numbers(column) > LARGEST_PIPELINE, column, message)
    return faults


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
