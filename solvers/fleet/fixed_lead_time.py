"""The same parts without the freedom to expedite: the benchmark of Arts, section 5.1."""

from dataclasses import replace

import numpy as np

from evaluators.dual_index.parts import RepairableParts
from solvers.portfolio import NO_LIMIT
from solvers.pricing.fleet import FleetProblem


def with_fixed_lead_times(problem: FleetProblem) -> FleetProblem:
    """Each lead time is fixed, at the mean that it would have if every resource were used in full
    and expedited the same share of the repairs of all its parts."""
    parts = problem.parts
    lead_time = parts.fixed_time + (1 - problem.expedited_share) * parts.mean_wait
    return replace(
        problem,
        parts=RepairableParts(parts.demand, lead_time, np.zeros(len(parts))),
        resource_row=np.full(len(parts), NO_LIMIT),
    )
