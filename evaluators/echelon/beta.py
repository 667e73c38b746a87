"""Interval availability as Al Hanbali and van der Heijden approximate it.

"Interval availability analysis of a two-echelon, multi-item system": a chain per part gives the
mean, the variance and the chance of no downtime, and a Beta law with an atom at 1 is fitted to
them. Shipping times are exponential, and the other bases never stop.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, special

from evaluators.arrays import Floats, Ints
from evaluators.echelon.interval import Interval, ShipEvaluator

_DOUBLINGS = 10
_TIMES = np.linspace(0, 1, 2**_DOUBLINGS + 1)
_RARE = 1e-12
_INSTANT = 1e-7
"""In horizons: the least time that a shipment or a repair takes in the chain."""


class PartMoments(NamedTuple):
    up_twice: Floats
    """At each of `_TIMES`, the chance that the part is up both then and at the start."""
    always_up: float


class BetaMixture(ShipEvaluator[PartMoments]):
    def part(self, part: int, stock: Ints, base: int) -> PartMoments:
        ships = self.ships
        generator = pipeline_chain(
            ships.failure_rate[part] * ships.quantity[part] * self.horizon,
            max(ships.repair_time[part] / self.horizon, _INSTANT),
            max(ships.ship_time[base] / self.horizon, _INSTANT),
            stock,
            base,
        )
        owed, busy = generator.shape[:2]
        return _moments(generator.reshape(owed * busy, -1), (owed - 1) * busy)

    def combine(self, parts: Sequence[PartMoments], base: int, levels: Floats) -> Interval:
        """Var A = 2 x the integral of (1 - t) P(all up at 0 and at t) over [0, 1], less (E A)^2."""
        up_twice = np.prod([part.up_twice for part in parts], axis=0)
        mean = float(up_twice[0])
        variance = 2 * float(integrate.simpson((1 - _TIMES) * (up_twice - mean**2), x=_TIMES))
        always_up = math.prod(part.always_up for part in parts)
        variance = max(variance, 0.0)
        return Interval(mean, variance, always_up, mixture(mean, variance, always_up, levels))


def pipeline_chain(
    rate: float, repair_time: float, ship_time: float, stock: Ints, base: int
) -> Floats:
    """The generator on (owed to the base, in repair); the base is down in the last row.

    A repair of one of the base's own parts ends its wait, and so does a shipment while the depot
    has no backorders. States that are almost never reached are left out.
    """
    bases, depot = len(stock) - 1, stock[0]
    load = rate * (bases * repair_time + ship_time)
    rarely = int(np.argmax(special.pdtrc(np.arange(2 * load + 50), load) < _RARE)) + 1
    owed = min(stock[1 + base], rarely) + 2
    busy = min(stock.sum() + bases, rarely) + 1
    generator = np.zeros((owed, busy, owed, busy))
    for due, count in np.ndindex(owed, busy):
        own = min(due, count)
        moves = (
            (due + 1, count + 1, rate),
            (due, count + 1, (bases - 1) * rate),
            (due, count - 1, (count - own) / repair_time),
            (due - 1, count - 1, own / repair_time),
            (due - 1, count, due / ship_time if count <= depot else 0.0),
        )
        for next_due, next_count, pace in moves:
            if 0 <= next_due < owed and 0 <= next_count < busy:
                generator[due, count, next_due, next_count] += pace
                generator[due, count, due, count] -= pace
    return generator


def _moments(generator: Floats, up: int) -> PartMoments:
    """The moments over a unit interval, for a stationary chain whose first `up` states are up."""
    balance = generator.T.copy()
    balance[0] = 1
    law = np.linalg.solve(balance, np.eye(len(balance))[0]).clip(0)
    always_up = law[:up] @ linalg.expm(generator[:up, :up]).sum(axis=1)
    law[up:] = 0
    laws, step = law[None], linalg.expm(generator * _TIMES[1])
    for _ in range(_DOUBLINGS):
        laws, step = np.vstack([laws, laws @ step]), step @ step
    up_twice = np.vstack([laws, law @ step])[:, :up].sum(axis=1)
    return PartMoments(up_twice.clip(0, 1), min(float(always_up), 1.0))


def mixture(mean: float, variance: float, always_up: float, levels: Floats) -> Floats:
    """P(A >= level) if A is 1 with chance `always_up` and otherwise Beta, with these moments."""
    rest = 1 - always_up
    if rest < 1e-9:
        return np.where(levels < 1, 1.0, always_up)
    lost = min(max((1 - mean) / rest, 1e-12), 1 - 1e-12)
    spread = max((variance + (1 - mean) ** 2) / rest - lost**2, 1e-18)
    size = max(lost * (1 - lost) / spread - 1, 1e-9)
    return np.asarray(
        always_up + rest * special.betainc(lost * size, (1 - lost) * size, 1 - levels)
    )
