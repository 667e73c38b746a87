"""Interval availability from each part's own law of downtime, with no fitted shape.

The system's availability is taken as the product of what each cause of outages leaves, so the
laws of their logarithms are convolved. That is done on four grids, each four times as wide as the
last, and each level is read from the finest that reaches it. Outages that last one shipment are
merged over all parts first and applied last, which keeps the steps that they put in the law.
"""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints
from evaluators.echelon.coverage import Coverage, coverage
from evaluators.echelon.interval import Interval, ShipEvaluator
from evaluators.echelon.outages import Outages, loss_grids, outages
from evaluators.jit.decorators import kernel

CELLS = 128
SPANS = np.array([0.075, 0.3, 1.2, 4.8])
"""The loss that each grid covers. The widest reaches below an availability of 1%."""
GRIDS = loss_grids(SPANS, CELLS)

_MIDDLES = np.outer(SPANS, (np.arange(CELLS) + 0.5) / CELLS)
_FINEST = np.append(0, SPANS[:-1])[:, None] < _MIDDLES
LOSSES = np.append(0.0, _MIDDLES[_FINEST])
"""The points at which the law of the loss is known; it is linear between them."""


class Convolution(ShipEvaluator[Outages]):
    def part(self, part: int, stock: Ints, base: int) -> Outages:
        return outages(self.ships, self.horizon, GRIDS, part, stock, base)

    def shipments(self, rate: float, base: int) -> Coverage:
        """The downtime from outages that last one whole shipment, at this rate per horizon."""
        length = self.ships.ship_time[base] / self.horizon
        return coverage(rate, length, self.ships.fixed_shipping)

    def combine(self, parts: Sequence[Outages], base: int, levels: Floats) -> Interval:
        shipments = self.shipments(sum(part.shipments for part in parts), base)
        within = _loss_law(parts)
        left = 1 - shipments.share
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.log(left) - np.log(levels)[:, None] + 1e-9
        survival = np.interp(room, LOSSES, within, left=0.0) @ shipments.chance
        always_up = shipments.clear * within[0]
        survival = np.select([levels <= 0, levels >= 1], [1.0, always_up], survival.clip(0, 1))

        kept = np.exp(-np.append(0.0, (LOSSES[1:] + LOSSES[:-1]) / 2))
        chance = np.diff(within, prepend=0.0)
        first, second = ((chance @ kept**n) * (shipments.chance @ left**n) for n in (1, 2))
        mean = math.prod(part.up for part in parts)
        return Interval(float(mean), max(float(second - first**2), 0.0), float(always_up), survival)


def _loss_law(parts: Sequence[Outages]) -> Floats:
    """At each of `LOSSES`, the chance that all outages but whole shipments lose no more."""
    rate = sum(part.brief_rate for part in parts)
    load = sum(part.brief_load for part in parts)
    brief = coverage(rate, load / rate if rate else 0.0, fixed=False)
    total = -np.diff(exceeding(brief, GRIDS), prepend=1.0)
    for part in parts:
        if part.clear < 1:
            add_loss(total, part.waits)
    clear = brief.clear * math.prod(part.clear for part in parts)
    return np.maximum.accumulate(np.append(clear, total.cumsum(axis=1)[_FINEST]))


def exceeding(covered: Coverage, grids: Floats) -> Floats:
    """By grid and cell, the chance that a covered share loses more, as in `Outages.waits`."""
    below = np.searchsorted(covered.share, grids)
    lost = np.append(0.0, np.cumsum(covered.chance * covered.share))[below]
    beyond = np.append(np.cumsum(covered.chance[::-1])[::-1], 0.0)[below]
    return np.asarray(np.diff(lost + grids * beyond) / np.diff(grids))


@kernel
def add_loss(total: Floats2, exceeds: Floats2) -> None:
    """On each grid, convolve the masses in `total` with the loss whose survival is `exceeds`."""
    cells = total.shape[1]
    old = np.empty(cells)
    for grid in range(len(total)):
        for cell in range(cells):
            old[cell] = total[grid, cell]
            total[grid, cell] *= 1 - exceeds[grid, 0]
        for lost in range(1, cells):
            mass, new = exceeds[grid, lost - 1] - exceeds[grid, lost], total[grid, lost:]
            if mass > 0:
                for cell in range(cells - lost):
                    new[cell] += mass * old[cell]
