"""The stocks that a part can reach by buying whole packs, and nothing or a minimum order."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Ints


class AllowedStocks(NamedTuple):
    """The stock owned, that plus the smallest order, and from there on each further pack.

    These stocks are numbered in steps: 0 buys nothing, and 1 the smallest order. Negative steps
    go below the stock owned, a pack at a time. The arrays have one shape, such as by part.
    """

    owned: Ints
    pack_size: Ints
    min_order: Ints
    """0 for none."""

    @property
    def smallest_order(self) -> Ints:
        """The fewest whole packs that reach the minimum order, in units."""
        return np.maximum(-(-self.min_order // self.pack_size), 1) * self.pack_size

    @property
    def has_gap(self) -> Flags:
        """The minimum order rules out a purchase of one pack."""
        return self.min_order > self.pack_size

    def take(self, which: Ints | slice) -> "AllowedStocks":
        return AllowedStocks(*(column[which] for column in self))

    def stock_at(self, step: Ints) -> Ints:
        first_pack = np.where(step > 0, self.smallest_order, self.pack_size)
        return self.owned + first_pack + (step - 1) * self.pack_size

    def step_of(self, stock: Ints) -> Ints:
        """The step of the largest allowed stock up to this one."""
        bought = stock - self.owned
        further_packs = (bought - self.smallest_order) // self.pack_size
        return np.where(bought < 0, bought // self.pack_size, np.maximum(further_packs + 1, 0))

    def round_down(self, stock: Ints) -> Ints:
        return self.stock_at(self.step_of(stock))

    def round_up(self, stock: Ints) -> Ints:
        return self.stock_at(self.step_of(stock - 1) + 1)

    def allows(self, stock: Ints) -> Flags:
        return np.asarray(self.round_down(stock) == stock)

    def neighbour(self, stock: Ints, direction: int) -> Ints:
        """The nearest allowed stock above this one for a direction of 1, or below it for -1."""
        return self.round_up(stock + 1) if direction > 0 else self.round_down(stock - 1)
