"""Tallies: the weighted sums over parts and sites on which limits are stated."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.echelon.pipelines import (
    EXACT,
    VARI_METRIC,
    fit_bare_pipeline,
    fit_pipeline,
    hold_stock,
    unfilled,
)
from evaluators.jit.decorators import kernel
from solvers.echelon.stock_point import Subproblem, log_unavailability


class Counted(IntEnum):
    WAITING = 0
    """The backorders that systems wait for."""
    UNFILLED = 1
    """The rate of the systems' demands that are not met from the shelf."""
    STOCK = 2
    BOUGHT = 3
    """The stock less what is owned. Over all sites, a move adds nothing to it."""
    COST = 4


class Tally(NamedTuple):
    """The sum over all parts and sites of `counted` x the part's weight x the site's weight."""

    counted: Counted
    by_part: Floats
    by_site: Floats


class Tallies(NamedTuple):
    """Several tallies as arrays, with a row for each."""

    counted: Ints
    by_part: Floats2
    by_site: Floats2

    @classmethod
    def of(cls, tallies: Sequence[Tally], shape: tuple[int, int]) -> "Tallies":
        counted, by_part, by_site = ([each[field] for each in tallies] for field in range(3))
        return cls(
            np.array(counted, np.int64),
            np.array(by_part, float).reshape(-1, shape[0]),
            np.array(by_site, float).reshape(-1, shape[1]),
        )

    def section(self, first: int, stop: int) -> "Tallies":
        return self._replace(by_part=np.ascontiguousarray(self.by_part[:, first:stop]))

    def duals_of(self, counted: Counted, duals: Floats) -> Floats:
        """By part and site, the dual of one unit of `counted`, from the duals by part and tally."""
        rows = self.counted == counted
        return np.asarray((duals[:, rows] * self.by_part[rows].T) @ self.by_site[rows])


@kernel
def measure(
    problem: Subproblem, tallies: Tallies, rate: Floats2, spans: Ints2, decision: Ints2,
    sums: Floats2, unavailability: Floats2, backorders: Floats2,
) -> None:  # fmt: skip
    """Compute the measures of each decision, of the family with that span.

    `backorders` has no columns where they are not wanted. The problem must have the true costs.
    """
    net, sites, wants_fill = problem.net, rate.shape[1], False
    for tally in range(len(tallies.counted)):
        wants_fill |= tallies.counted[tally] == Counted.UNFILLED
    for row in range(len(spans)):
        first, stop = spans[row, 0], spans[row, 1]
        evaluator = problem.evaluators[first]
        needs_bare = evaluator == EXACT or (wants_fill and evaluator == VARI_METRIC)
        is_new = row == 0 or spans[row - 1, 0] != first
        for part in range(stop - 1, first - 1, -1):
            for site in range(sites):
                node, point = problem.nodes[part, site], net.points[part, site]
                place = (part - first) * sites + site
                level = decision[row, place]
                if needs_bare and is_new:
                    fit_bare_pipeline(point, net.laws)
                fit_pipeline(net, part, site, evaluator)
                hold_stock(point, net.laws, level)
                missed = rate[part, site] * unfilled(point, net.laws, level) if wants_fill else 0.0
                bought = float(level - node.owned)
                cost = node.unit_cost * bought + node.move_cost * max(-bought, 0.0)
                amounts = point.backorders * point.own, missed, float(level), bought, cost
                for tally in range(len(tallies.counted)):
                    weight = tallies.by_part[tally, part] * tallies.by_site[tally, site]
                    sums[row, tally] += weight * amounts[tallies.counted[tally]]
                for each in range(node.first_fleet, node.stop_fleet):
                    fleet = problem.fleets[part, each]
                    missing = point.backorders * fleet.missing
                    unavailability[row, each] += log_unavailability(missing, fleet.quantity)
                if backorders.shape[1]:
                    backorders[row, place] = point.backorders
