"""Good stocks for a contract, by choosing each part's best option against all the others in turn.

A sweep lowers the cost plus a penalty on each group's risk, which is known for every option of a
part from the convolved losses of the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats3, Ints, Ints2
from evaluators.jit.decorators import kernel, subkernel
from solvers.echelon.contract.options import RATE_STEPS, StockOptions, Tabulation
from solvers.echelon.contract.penalties import SETTLING, SHAKEN, STEEPEST, calibrated, steered


class BaseGroups(NamedTuple):
    size: Ints
    limit: Floats
    multiplier: Floats
    rate_step: Floats
    fits: Floats3
    """Per group, step of the rate of whole shipments, and cell: the chance that this loss fits."""


class Sweeper:
    """Holds the option of each part for each group, starting from the most stock."""

    def __init__(self, tabulation: Tabulation, options: StockOptions, cost: float) -> None:
        """`cost` is that of any plan which keeps the contract."""
        self._tabulation, self._options = tabulation, options
        contract, sizes = tabulation.contract, tabulation.sizes
        self._stocking = contract.stocking
        least = contract.confidence / 20
        steps = np.array([tabulation.rate_for(group, least) for group in range(len(sizes))])
        self._groups = BaseGroups(
            sizes,
            np.full(len(sizes), contract.limit),
            0.1 * cost / contract.limit * sizes / sizes.sum(),
            steps / RATE_STEPS,
            np.array([_fits(tabulation, group, top) for group, top in enumerate(steps)]),
        )
        self._chosen = np.zeros((len(self._stocking.price), len(sizes)), np.int64)
        np.maximum.at(
            self._chosen,
            (np.repeat(np.arange(len(self._chosen)), np.diff(options.start)), options.group),
            np.arange(len(options.group)),
        )

    def cycle(self, shake: float, random: np.random.Generator) -> tuple[Ints, Floats] | None:
        """The cheapest stock met that keeps the limits by the tables, and its groups' risks."""
        price = self._stocking.price
        shaken = price * np.exp(shake * random.standard_normal(len(price)))
        for stiffness in SHAKEN:
            self._sweep(shaken, stiffness)
        multiplier = self._groups.multiplier.copy()
        found = []
        for stiffness in SETTLING:
            risks = self._sweep(price, stiffness)
            if np.all(risks <= self._groups.limit):
                found.append((self._tabulation.stock(self._options, self._chosen), risks))
        self._groups.multiplier[:] = multiplier
        return min(found, key=lambda pair: self._stocking.cost(pair[0]), default=None)

    def calibrate(self, tabulated: Floats, risks: Floats) -> None:
        limit, true = self._tabulation.contract.limit, risks[self._tabulation.bases]
        self._groups.limit[:] = calibrated(limit, tabulated, true)

    def _sweep(self, price: Floats, stiffness: float) -> Floats:
        groups = self._groups
        risks = _sweep(self._options, groups, price, float(stiffness), self._chosen)
        groups.multiplier[:] = steered(groups.multiplier, risks, groups.limit, stiffness)
        return risks


def _fits(tabulation: Tabulation, group: int, top: float) -> Floats:
    """The evaluator's reading of a law of losses, as a weight on each of its cells."""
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
    """Per cell, the chance that this loss fits beside the `rest` and shipments at this rate."""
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
def _penalty(groups: BaseGroups, group: int, chance: float, stiffness: float) -> float:
    limit = groups.limit[group]
    exponent = stiffness * (-math.log(max(chance, 1e-300)) / limit - 1)
    grown = math.exp(min(exponent, STEEPEST)) * (1 + max(exponent - STEEPEST, 0.0))
    return float(groups.multiplier[group] * limit * grown / stiffness)


@subkernel
def _choose(
    options: StockOptions, groups: BaseGroups, part: int, price: float, stiffness: float,
    fits: Floats, most: Floats, chosen: Ints,
) -> None:  # fmt: skip
    """The part's best option per group. `fits` is known with no shipments and the `most`."""
    least, values, rows = math.inf, np.full(len(most), math.inf), chosen.copy()
    for row in range(options.start[part], options.start[part + 1]):
        group, without, beside = options.group[row], 0.0, 0.0
        for cell in range(fits.shape[2]):
            without += options.loss[row, cell] * fits[group, 0, cell]
            beside += options.loss[row, cell] * fits[group, 1, cell]
        if options.shipments[row] > 0:
            without += (beside - without) * options.shipments[row] / most[group]
        value = price * groups.size[group] * options.level[row]
        value += _penalty(groups, group, without, stiffness)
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
    """Change `chosen` part by part, and give each group's risk afterwards."""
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
