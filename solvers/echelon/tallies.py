"""The sums over parts and sites that limits are stated on, and their values for any stock."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.echelon.pipelines import EXACT, VARI_METRIC, hold, settle, settle_bare, unfilled
from evaluators.jit.decorators import kernel
from solvers.echelon.levels import Priced, use_of


class Counted(IntEnum):
    WAITING = 0
    """The backorders that systems wait for."""
    UNFILLED = 1
    """The rate of the systems' demands that are not met from the shelf."""
    STOCK = 2
    BOUGHT = 3
    """Less what is moved away, so that over all sites a move counts for nothing."""
    COST = 4


class Tally(NamedTuple):
    """The sum of something over all parts and sites, times a weight of each."""

    counted: Counted
    by_part: Floats
    by_site: Floats


class Tallies(NamedTuple):
    """The same, with a row for each."""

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

    def priced(self, counted: Counted, prices: Floats) -> Floats:
        """By part and site, the price of one such thing, given each tally's by part."""
        rows = self.counted == counted
        return np.asarray((prices[:, rows] * self.by_part[rows].T) @ self.by_site[rows])


@kernel
def measure(
    priced: Priced, tallies: Tallies, rate: Floats2, spans: Ints2, decision: Ints2, sums: Floats2,
    uses: Floats2, backorders: Floats2,
) -> None:  # fmt: skip
    """For each decision of the family with that span: the tallies, each fleet's use, and if there
    is room for them, the backorders at each place. The nodes have the true prices of spares."""
    net, sites, wants_fill = priced.net, rate.shape[1], False
    for tally in range(len(tallies.counted)):
        wants_fill |= tallies.counted[tally] == Counted.UNFILLED
    for row in range(len(spans)):
        first, stop = spans[row, 0], spans[row, 1]
        evaluator = priced.evaluators[first]
        needs_bare = evaluator == EXACT or (wants_fill and evaluator == VARI_METRIC)
        is_new = row == 0 or spans[row - 1, 0] != first
        for part in range(stop - 1, first - 1, -1):
            for site in range(sites):
                node, point = priced.nodes[part, site], net.points[part, site]
                place = (part - first) * sites + site
                level = decision[row, place]
                if needs_bare and is_new:
                    settle_bare(point, net.laws)
                settle(net, part, site, evaluator)
                hold(point, net.laws, level)
                missed = rate[part, site] * unfilled(point, net.laws, level) if wants_fill else 0.0
                bought = float(level - node.owned)
                cost = node.unit * bought + node.leave * max(-bought, 0.0)
                amounts = point.short * point.own, missed, float(level), bought, cost
                for tally in range(len(tallies.counted)):
                    weight = tallies.by_part[tally, part] * tallies.by_site[tally, site]
                    sums[row, tally] += weight * amounts[tallies.counted[tally]]
                for each in range(node.first_fleet, node.stop_fleet):
                    fleet = priced.fleets[part, each]
                    uses[row, each] += use_of(point.short * fleet.missing, fleet.quantity)
                if backorders.shape[1]:
                    backorders[row, place] = point.short
