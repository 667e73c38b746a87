"""One part whose repairs can be expedited."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluators import checks
from evaluators.arrays import Floats
from evaluators.demand.lead_time import Scrap
from evaluators.demand.markov import stacks
from evaluators.dual_index.parts import NEVER, RepairableParts
from evaluators.dual_index.performance import evaluate
from evaluators.dual_index.tables import build_tables, build_workspace
from evaluators.dual_index.value_iteration import plain_iteration_of_one_part
from evaluators.toolkit.demand import DemandProcess, as_demand

LARGEST_PIPELINE = 1e6
LARGEST_ITERATED = 1000
"""The most demand in one wait for value iteration, whose work grows with its square."""


@dataclass(frozen=True)
class PartPerformance:
    backorders: float
    fill_rate: float
    expedited_rate: float


@dataclass(frozen=True)
class ExpeditingPolicy(PartPerformance):
    """The best rule for one stock, and what it achieves."""

    thresholds: tuple[int | None, ...]
    """By demand state; None where it is best never to expedite."""
    cost: float
    """Of backorders and expediting, per unit of time."""
    relative_values: Floats
    """By parts waiting and demand state: what it costs to start there, and not at [0, 0]. The last
    row is a number of waiting parts that is never reached, or the stock if that is the cap."""
    sweeps: int


class DualIndexEvaluator:
    """The model of Arts, "A multi-item approach to repairable stocking and expediting in a
    fluctuating demand environment", which is evaluated exactly.

    An expedited repair takes `expedited_lead_time`. A regular one first waits an exponential time,
    and takes `lead_time` on average. A repair is expedited if at least the threshold of the current
    demand state are waiting. Without an expedited lead time, the lead time is fixed.
    """

    def __init__(
        self,
        demand: DemandProcess | float,
        lead_time: float,
        expedited_lead_time: float | None = None,
    ) -> None:
        process = (
            demand
            if isinstance(demand, DemandProcess)
            else DemandProcess(checks.number("demand", demand))
        )
        time = fixed = checks.number("lead_time", lead_time)
        if expedited_lead_time is not None:
            fixed = checks.number("expedited_lead_time", expedited_lead_time, most=time)
        self._rates = process.rates
        checks.number(
            "The peak demand in a lead time", self._rates.max() * time, most=LARGEST_PIPELINE
        )
        self._part = RepairableParts(
            as_demand(process), np.array([fixed]), np.array([time - fixed]), Scrap.none(1)
        )

    def evaluate(
        self, stock: int, thresholds: Sequence[int | None] | int | None = None
    ) -> PartPerformance:
        """`thresholds` has one for each demand state, or one for all. None is never."""
        states = len(self._rates)
        listed = (
            thresholds if isinstance(thresholds, Sequence | np.ndarray) else [thresholds] * states
        )
        levels = checks.counts(
            "thresholds", [0 if each is None else each for each in listed], (states,)
        )
        rule = np.where([each is None for each in listed], NEVER, levels)
        found = evaluate(self._part, np.r_[checks.counts("stock", stock), rule][None])
        return PartPerformance(*(float(values[0]) for values in vars(found).values()))

    def value_iteration(
        self,
        stock: int,
        backorder_cost: float,
        expediting_cost: float,
        *,
        up_to_stock: bool = False,
    ) -> ExpeditingPolicy:
        """Find the expediting rule of least cost, by relative value iteration.

        `backorder_cost` is per backorder and unit of time, and `expediting_cost` is per expedited
        repair. With `up_to_stock`, no threshold exceeds the stock, as in the paper.
        """
        part, held = self._part, int(checks.counts("stock", stock))
        given = {"backorder_cost": backorder_cost, "expediting_cost": expediting_cost}
        costs = np.array([checks.number(*each) for each in given.items()])
        if not part.mean_wait[0]:
            raise ValueError("There is nothing to decide: give a shorter expedited_lead_time.")
        waiting = self._rates.max() * part.mean_wait[0]
        checks.number("The peak demand in one wait", waiting, most=LARGEST_ITERATED)
        ((_, demand),) = stacks(part.demand)
        tables = build_tables(demand, part.fixed_time, part.mean_wait)
        work, reach = build_workspace(tables), int(tables.reach[0])
        high = np.full(len(self._rates), min(reach, held) if up_to_stock else reach)
        rule = np.zeros_like(high)
        sweeps = plain_iteration_of_one_part(tables, work, held, costs, high, rule)
        is_never = (rule >= reach) | (self._rates == 0)
        thresholds = tuple(
            (held if up_to_stock else None) if never else int(level)
            for level, never in zip(rule, is_never, strict=True)
        )
        found = self.evaluate(held, thresholds)
        return ExpeditingPolicy(
            **vars(found),
            thresholds=thresholds,
            cost=float(costs @ [found.backorders, found.expedited_rate]),
            relative_values=work.differences[: high[0] + 1].copy(),
            sweeps=sweeps,
        )
