"""What one part does to one system in one interval: waits for a repair, and waits for a shipment.

Times are in horizons. The *loss* of an availability A is -log A, so that the losses of parts add.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints
from evaluators.echelon.depot_chain import DepotChain, depot_chain
from evaluators.echelon.downtime import capped_means, downtime_law
from evaluators.echelon.network import Ships
from evaluators.jit.decorators import kernel


class Outages(NamedTuple):
    up: float
    """The part's mean availability."""
    clear: float
    """The chance that the system never waits for a repair of it."""
    waits: Floats
    """By grid and cell, the chance that waits for a repair lose more than that many cells."""
    shipments: float
    """The rate of outages that last one whole shipment, because the base holds no spare."""
    brief_rate: float
    """The rate of outages that a spare already on its way ends."""
    brief_load: float
    """Their rate times their mean length."""


def loss_grids(spans: Floats, cells: int) -> Floats:
    """For each span, the downtime shares at which the loss is 0, 1, ..., `cells` cells."""
    return np.asarray(-np.expm1(-np.outer(spans, np.arange(cells + 1) / cells)))


def outages(
    ships: Ships, horizon: float, grids: Floats, part: int, stock: Ints, base: int
) -> Outages:
    """The outages that a part with this stock by site causes at a base with one system."""
    ship_time = ships.ship_time / horizon
    chain, transit = depot_chain(
        ships.failure_rate[part] * horizon,
        ships.quantity[part],
        ships.repair_time[part] / horizon,
        stock,
        ship_time,
        base,
    )
    up, shipping = 1 - transit.down, ship_time[base]
    waiting, frequency = _long_outages(chain)
    load = max(transit.down - waiting - frequency * shipping, 0.0) / up
    clear, waits = 1.0, np.zeros((len(grids), grids.shape[1] - 1))
    if waiting > 1e-12:
        exceeds = downtime_law(chain, 1.0)
        clear = max(1 - exceeds[0], 0.0) * math.exp(-frequency * shipping / up)
        stretch = _stretch(frequency, waiting / frequency, shipping, ships.fixed_shipping)
        _spread_waits(exceeds, clear, up * (1 + load), stretch, grids, waits)
    if load < 1e-14 or shipping == 0:
        return Outages(up, clear, waits, 0.0, 0.0, 0.0)
    overlapping = math.log1p(load)
    if stock[1 + base] == 0:
        return Outages(up, clear, waits, overlapping / shipping, 0.0, 0.0)
    rate = max((transit.outages - frequency) / up, load / shipping)
    return Outages(up, clear, waits, 0.0, rate * overlapping / load, overlapping)


@kernel
def _long_outages(chain: DepotChain) -> tuple[float, float]:
    """The share of time for which the system waits on the depot, and the rate of such waits."""
    waiting = frequency = 0.0
    for state in range(chain.first_down, len(chain.law)):
        waiting += chain.law[state]
    for move in range(len(chain.rate)):
        if chain.source[move] < chain.first_down <= chain.target[move]:
            frequency += chain.law[chain.source[move]] * chain.rate[move]
    return waiting, frequency


def _stretch(frequency: float, wait: float, shipping: float, fixed: bool) -> float:
    """By what factor a shipment after each wait widens the downtime, given that there is any.

    It is the ratio of standard deviations for a Poisson number of exponential waits.
    """
    count = frequency / -math.expm1(-frequency)
    spread = max(1 + frequency - count, 0.0)
    one = wait**2 + (0 if fixed else shipping**2)
    return math.sqrt((one + spread * (wait + shipping) ** 2) / (1 + spread)) / wait


@kernel
def _spread_waits(
    exceeds: Floats, clear: float, mean: float, stretch: float, grids: Floats2, waits: Floats2
) -> None:
    """Put the availability left by waits for a repair, shipments included, on the grids.

    Unless the interval is clear it is kept x (1 - stretch x share waited), with `kept` chosen to
    give the right mean. Mass between two grid points is split so as to keep that mean too.
    """
    left = 1 - stretch * capped_means(exceeds, np.full(1, 1 / stretch))[0] - clear
    kept = min(max((mean - clear) / left, 1e-9), 1.0) if left > 0 else 1.0
    caps = np.empty(grids.shape[1])
    for grid in range(len(grids)):
        shares = grids[grid]
        for point in range(len(shares)):
            caps[point] = (shares[point] - 1 + kept) / (kept * stretch)
        means = capped_means(exceeds, caps)
        for point in range(len(shares)):
            means[point] *= kept * stretch
            means[point] += (1 - clear) * min(shares[point], 1 - kept)
        more = 1 - clear
        for cell in range(len(shares) - 1):
            slope = (means[cell + 1] - means[cell]) / (shares[cell + 1] - shares[cell])
            waits[grid, cell] = more = max(min(slope, more), 0.0)
