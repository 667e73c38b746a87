"""The test bed of Arts (Table 4), generated from a seed."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evaluators.demand.process import Demand
from evaluators.dual_index.parts import NEVER, RepairableParts
from solvers.fleet.formulation import formulate
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.problem import Portfolio

DEMAND_RANGES = (((0.01, 0.1), (0.5, 1.5)), ((0.01, 0.5), (1.0, 2.0)))
"""Two options, each with the range of the calm rate and of the peak rate."""


@dataclass(frozen=True)
class Design:
    fleets: int = 4
    resources: int = 4
    parts_per_fleet: int = 100
    mean_wait: float = 2
    expedited_lead_time: float = 1
    demand_option: int = 0
    backorder_share: float = 0.05
    """Each fleet's limit, as a share of its demand rate."""
    expedited_share: float = 0.2
    """Each resource's limit, as a share of its demand rate."""


def designs() -> Iterator[Design]:
    """All 1,944."""
    levels = [(1, 2, 4), (1, 2, 4), (20, 50, 100), (2, 4), (1, 2), (0, 1)]
    levels += [(0.05, 0.02, 0.01), (0.2, 0.1, 0.05)]
    return itertools.starmap(Design, itertools.product(*levels))


def instance(design: Design, seed: int, *, up_to_stock: bool = True) -> FleetProblem:
    """Limits are the fleets', then those of the resources that drew a part."""
    random = np.random.default_rng(seed)
    count = design.fleets * design.parts_per_fleet
    rise, fall = 1 / random.uniform(200, 400, count), 1 / random.uniform(5, 50, count)
    calm, peak = (random.uniform(*span, count) for span in DEMAND_RANGES[design.demand_option])
    demand = Demand(
        np.full(count, 2),
        np.column_stack([calm, peak]).ravel(),
        np.column_stack([-rise, rise, fall, -fall]).ravel(),
    )
    mean_rate = (calm * fall + peak * rise) / (rise + fall)
    fleet = np.arange(count) // design.parts_per_fleet
    _, resource = np.unique(random.integers(design.resources, size=count), return_inverse=True)
    backorders = design.backorder_share * np.bincount(fleet, mean_rate)
    loads = design.expedited_share * np.bincount(resource, mean_rate)
    times = (np.full(count, float(time)) for time in (design.expedited_lead_time, design.mean_wait))
    return FleetProblem(
        parts=RepairableParts(demand, *times),
        price=random.uniform(100, 1000, count),
        owned=np.zeros(count, np.int64),
        min_stock=np.zeros(count, np.int64),
        max_stock=np.full(count, NEVER),
        limits=LimitRows.over(BACKORDERS, backorders, fleet)
        + LimitRows.over(EXPEDITED_RATE, loads, resource),
        up_to_stock=up_to_stock,
    )


def portfolio(problem: FleetProblem, pricing: str = "accelerated") -> Portfolio:
    return formulate(problem, pricing).portfolio()


def rows_of(problem: FleetProblem) -> tuple[list[int], list[int]]:
    """The limit of each part's fleet, and that of its resource."""
    fleet, resource = problem.limits.row.reshape(2, -1).tolist()
    return fleet, resource
