"""What every search over an echelon network is given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import SupplyNetwork


@dataclass(frozen=True)
class EchelonStocking:
    """A network, and the stocks that may be chosen for it. All but prices are per part and site."""

    network: SupplyNetwork
    price: Floats
    owned: Ints
    """Already paid for."""
    floor: Ints
    """At least what is owned, unless that may be moved."""
    cap: Floats
    """Infinite where there is none."""
    evaluator: Ints
    """By part, the code of the long-run evaluator that the search uses."""
    move_cost: Floats | None = None
    """By part, of taking one owned unit to another site."""
    wanted: Floats | None = None
    """A floor on stock may ask for so much, though it saves nothing."""

    @cached_property
    def ceiling(self) -> Ints:
        """The cap, or else the most that any limit can make worth holding at a site.

        That is a stock which never runs out in floating point, or the one that a floor asks for.
        A limit on the other sites may also send every spare that can be moved to this one.
        """
        longest, burst = self.network.longest_pipeline, self.network.flows.burst
        ample = np.ceil(longest + 10 * np.sqrt(longest * (1 + burst)) + 12 + 30 * burst)
        wanted = 0 if self.wanted is None else np.ceil(self.wanted)
        movable = (self.may_move * self.owned.sum(axis=1))[:, None]
        ample = np.maximum(np.where(longest + self.network.rate > 0, ample, 0), wanted + movable)
        least = np.maximum(self.floor, self.owned)
        return np.asarray(np.maximum(np.minimum(ample, self.cap), least), np.int64)

    def section(self, first: int, stop: int) -> "EchelonStocking":
        """With a run of whole families."""
        arrays = {
            name: value[first:stop]
            for name in ("price", "owned", "floor", "cap", "evaluator", "move_cost", "wanted")
            if (value := getattr(self, name)) is not None
        }
        return replace(self, network=self.network.section(first, stop), **arrays)

    def moved(self, stock: Ints) -> tuple[Ints, Ints]:
        """The owned units that leave each site, and those that arrive, at the first sites."""
        if self.move_cost is None:
            return np.zeros_like(stock), np.zeros_like(stock)
        spare, needed = (self.owned - stock).clip(0), (stock - self.owned).clip(0)
        count = np.minimum(spare.sum(axis=1), needed.sum(axis=1)) * self.may_move
        leaving, arriving = (
            np.diff(np.minimum(each.cumsum(axis=1), count[:, None]), axis=1, prepend=0)
            for each in (spare, needed)
        )
        return leaving, arriving

    @cached_property
    def may_move(self) -> Ints:
        """By part, 1 or 0."""
        return np.asarray((self.floor < self.owned).any(axis=1), np.int64)

    def bought(self, stock: Ints) -> Ints:
        return np.maximum(stock - self.owned, 0) - self.moved(stock)[1]

    def costs(self, stock: Ints) -> Floats:
        """By part and site. A move counts where it arrives."""
        moves = 0.0 if self.move_cost is None else self.move_cost[:, None] * self.moved(stock)[1]
        return np.asarray(self.price[:, None] * self.bought(stock) + moves)

    def cost(self, stock: Ints) -> float:
        return float(self.costs(stock).sum())
