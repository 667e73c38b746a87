"""Every fault of a `fleet` problem that its schema cannot see."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem
from optmodels.core.text import number
from optmodels.models.common.checks import pin_faults
from optmodels.models.fleet.demand import Forms, form_faults, installed_parts
from optmodels.models.fleet.groups import limit_faults
from optmodels.models.fleet.states import StateGraph

LARGEST_PIPELINE = 1_000_000
"""The most demand for one part in its lead time. Time and memory grow with it."""


def faults_of(problem: Problem) -> list[Fault]:
    graph = StateGraph.of(problem)
    return [
        *limit_faults(problem),
        *form_faults(problem, Forms.of(problem, graph)),
        *graph.faults(),
        *pin_faults(problem.tables["parts"]),
        *_size_faults(problem, graph),
    ]


def _size_faults(problem: Problem, graph: StateGraph) -> list[Fault]:
    parts = problem.tables["parts"]
    with np.errstate(over="ignore", invalid="ignore"):
        size = _busy_demand(problem, graph)
    return [
        parts.fault(
            int(row),
            "lead_time",
            f"demand in this lead time can reach {number(size[row])} units, and the most is "
            f"{number(LARGEST_PIPELINE)}. Check the units, or count this part in packs.",
        )
        for row in np.flatnonzero(size > LARGEST_PIPELINE)
    ]


def _busy_demand(problem: Problem, graph: StateGraph) -> Floats:
    """Roughly, each part's demand in a lead time that has a peak or a burst in it."""
    parts, history = problem.tables["parts"], problem.history
    lead_time = parts.numbers("lead_time")
    burst = np.fmax(parts.numbers("variance_to_mean"), 0) * 10
    sizes = [graph.peak_rates() * lead_time, parts.numbers("demand_rate") * lead_time + burst]
    if parts.given("mtbf").any():
        overhauled = np.fmax(1 / parts.numbers("overhaul_duration"), 0)
        sizes.append(
            installed_parts(problem) * (1 / parts.numbers("mtbf") + overhauled) * lead_time
        )
    if history is not None:
        past = history.quantities
        seen = past == past
        mean = past.sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)
        burst = past.max(axis=1, where=seen, initial=0) - mean
        sizes.append(mean * lead_time / history.period_length + burst * 10)
    return np.asarray(np.fmax.reduce(sizes))
