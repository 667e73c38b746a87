"""The sweeps of `multiplier_method.py` for ships: one and the same system at each base.

The other parts' losses are convolved once for each part, and that gives each group's risk under
every one of the part's options.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats3, Ints, Ints2
from evaluators.jit.decorators import kernel, subkernel
from solvers.echelon.contract.multiplier_method import Sweeper, penalty
from solvers.echelon.contract.options import RATE_STEPS, StockOptions, Tabulation


class BaseGroups(NamedTuple):
    """By group of like bases: their number, and the terms of the penalty on their risk."""

    size: Ints
    limit: Floats
    multiplier: Floats
    rate_step: Floats
    fits: Floats3
    """By group, step of the rate of whole shipments, and cell: the chance that such a loss fits."""


class ShipSweeper(Sweeper):
    """Holds each part's option for each group of bases, starting from the most stock."""

    def __init__(self, tabulation: Tabulation, options: StockOptions, cost: float) -> None:
        """`cost` is that of any plan which keeps the contract."""
        contract, sizes, parts = tabulation.contract, tabulation.sizes, len(options.start) - 1
        multiplier = 0.1 * cost / contract.limit * sizes / sizes.sum()
        super().__init__(contract, parts, tabulation.bases, multiplier)
        self._tabulation, self._options = tabulation, options
        least = contract.confidence / 20
        tops = np.array([tabulation.rate_for(group, least) for group in range(len(sizes))])
        fits = np.array([_fits(tabulation, group, top) for group, top in enumerate(tops)])
        self._groups = BaseGroups(sizes, self._limit, multiplier, tops / RATE_STEPS, fits)
        self._chosen = np.zeros((parts, len(sizes)), np.int64)
        part = np.repeat(np.arange(parts), np.diff(options.start))
        np.maximum.at(self._chosen, (part, options.group), np.arange(len(part)))

    def _sweep(self, price_factor: Floats, stiffness: float) -> Floats:
        groups = self._groups._replace(limit=self._limit, multiplier=self._multiplier)
        price = self._contract.stocking.price * price_factor
        return _sweep(self._options, groups, price, float(stiffness), self._chosen)

    def _stock(self) -> Ints:
        return self._tabulation.stock(self._options, self._chosen)


def _fits(tabulation: Tabulation, group: int, top: float) -> Floats:
    """`BaseGroups.fits` for one group, at rates up to `top`, interpolated as the evaluator does."""
    cells = np.arange(tabulation.cells)[:, None]
    rooms = (tabulation.room(group, rate) for rate in np.linspace(0, top, RATE_STEPS + 1))
    return np.array(
        [(np.maximum(room, 0.5) + 0.5 - cells).clip(0, 1) @ chance for room, chance in rooms]
    )


@subkernel
def _convolve(first: Floats, second: Floats, total: Floats) -> None:
    for cell in range(len(total)):
        total[cell] = 0.0
    for lost in range(len(total)):
        mass, shifted = second[lost], total[lost:]
        for cell in range(len(shifted)):
            shifted[cell] += mass * first[cell]


@subkernel
def _fit_beside(groups: BaseGroups, group: int, rate: float, rest: Floats, fits: Floats) -> None:
    """Fill in, by cell, the chance that such a loss fits beside the `rest` and these shipments."""
    place = max(rate / groups.rate_step[group], 0.0)
    step = min(int(place), RATE_STEPS - 1)
    beyond = min(place - step, 1.0)
    below, above = groups.fits[group, step], groups.fits[group, step + 1]
    fading = math.exp(min(RATE_STEPS - place, 0.0) / 8)
    for cell in range(len(fits)):
        fits[cell] = 0.0
    for lost in range(len(fits)):
        lower, upper = below[lost:], above[lost:]
        mass = rest[lost] * fading
        for cell in range(len(lower)):
            fits[cell] += mass * ((1 - beyond) * lower[cell] + beyond * upper[cell])


@subkernel
def _choose(
    options: StockOptions, groups: BaseGroups, part: int, price: float, stiffness: float,
    fits: Floats, most: Floats, chosen: Ints,
) -> None:  # fmt: skip
    """Put the part's best option for each group into `chosen`. All share one depot stock.

    `fits` is given without the part's shipments and with the `most`, and is interpolated between.
    """
    least, values, rows = math.inf, np.full(len(most), math.inf), chosen.copy()
    for row in range(options.start[part], options.start[part + 1]):
        group, without, beside = options.group[row], 0.0, 0.0
        for cell in range(fits.shape[2]):
            without += options.loss[row, cell] * fits[group, 0, cell]
            beside += options.loss[row, cell] * fits[group, 1, cell]
        if options.shipments[row] > 0:
            without += (beside - without) * options.shipments[row] / most[group]
        value = price * groups.size[group] * options.level[row]
        value += penalty(
            max(without, 1e-300), groups.limit[group], groups.multiplier[group], stiffness
        )
        if value < values[group]:
            values[group], rows[group] = value, row
        if row + 1 == options.start[part + 1] or options.depot[row + 1] != options.depot[row]:
            total = price * options.depot[row]
            for group in range(len(most)):
                total += values[group]
                values[group] = math.inf
            if total < least:
                least = total
                for group in range(len(most)):
                    chosen[group] = rows[group]


@kernel
def _sweep(
    options: StockOptions, groups: BaseGroups, price: Floats, stiffness: float, chosen: Ints2
) -> Floats:
    """Give each part in turn its best options in `chosen`. Returns each group's risk afterwards."""
    parts, count = chosen.shape
    cells = options.loss.shape[1]
    before, after = np.zeros((parts + 1, count, cells)), np.zeros((parts + 1, count, cells))
    rate, rest, fits = np.zeros(count), np.empty(cells), np.empty((count, 2, cells))
    for group in range(count):
        before[0, group, 0] = after[parts, group, 0] = 1.0
        for part in range(parts - 1, -1, -1):
            _convolve(after[part + 1, group], options.loss[chosen[part, group]], after[part, group])
            rate[group] += options.shipments[chosen[part, group]]
    for part in range(parts):
        most = np.zeros(count)
        for row in range(options.start[part], options.start[part + 1]):
            most[options.group[row]] = max(most[options.group[row]], options.shipments[row])
        for group in range(count):
            rate[group] -= options.shipments[chosen[part, group]]
            _convolve(before[part, group], after[part + 1, group], rest)
            _fit_beside(groups, group, rate[group], rest, fits[group, 0])
            _fit_beside(groups, group, rate[group] + most[group], rest, fits[group, 1])
        _choose(options, groups, part, price[part], stiffness, fits, most, chosen[part])
        for group in range(count):
            rate[group] += options.shipments[chosen[part, group]]
            _convolve(
                before[part, group], options.loss[chosen[part, group]], before[part + 1, group]
            )
    risks = np.empty(count)
    for group in range(count):
        _fit_beside(groups, group, rate[group], before[parts, group], rest)
        risks[group] = -math.log(max(rest[0], 1e-300))
    return risks
