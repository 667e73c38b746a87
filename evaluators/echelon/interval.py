"""The law of each base's availability over an interval that starts in the long run."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import SupplyNetwork

Part = TypeVar("Part")


@dataclass(frozen=True)
class Interval:
    """The law of one base's availability over the horizon."""

    mean: float
    variance: float
    always_up: float
    survival: Floats
    """The chance of reaching each level that was asked for."""


class IntervalEvaluator(Protocol):
    horizon: float

    def __call__(self, stock: Ints, levels: Floats) -> list[Interval]:
        """One law for each site that has systems."""


class ShipEvaluator(ABC, Generic[Part]):
    """An evaluator for `Ships`, which evaluates each part alone at each base and combines them.

    It caches the parts of the last stock, so that a search pays only for what it changes.
    """

    def __init__(self, network: SupplyNetwork, horizon: float) -> None:
        if (ships := network.as_ships()) is None:
            raise ValueError("this evaluator needs single systems and plain depot repair")
        self.ships = ships
        self.horizon = horizon
        self._known: dict[tuple[int, int], tuple[bytes, Part]] = {}

    @abstractmethod
    def part(self, part: int, stock: Ints, base: int) -> Part:
        """The effect of one part, with this stock by site, on the system at one base."""

    @abstractmethod
    def combine(self, parts: Sequence[Part], base: int, levels: Floats) -> Interval:
        """The law for a system that needs all of these parts, which fail independently."""

    def __call__(self, stock: Ints, levels: Floats) -> list[Interval]:
        """Bases that are alike in shipping time and stock are done once."""
        stock = np.ascontiguousarray(stock)
        kinds = [
            (time, held.tobytes())
            for time, held in zip(self.ships.ship_time, stock.T[1:], strict=True)
        ]
        done: dict[tuple[float, bytes], Interval] = {}
        for base, kind in enumerate(kinds):
            if kind not in done:
                parts = [self._recall(part, held, base) for part, held in enumerate(stock)]
                done[kind] = self.combine(parts, base, levels)
        return [done[kind] for kind in kinds]

    def _recall(self, part: int, stock: Ints, base: int) -> Part:
        known = self._known.get((part, base))
        if known is None or known[0] != stock.tobytes():
            known = self._known[part, base] = stock.tobytes(), self.part(part, stock, base)
        return known[1]
