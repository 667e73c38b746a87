"""The data of a stocking problem on an echelon network, which every search is given."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import SupplyNetwork
from solvers.portfolio.allowed_stocks import AllowedStocks

_NO_CAP = 2**52


@dataclass(frozen=True)
class EchelonStocking:
    """A network, and the stocks that may be chosen for it."""

    network: SupplyNetwork
    price: Floats
    """By part."""
    owned: Ints
    """By part and site, as are the next two: the spares that are already paid for."""
    min_stock: Ints
    """The least stock. It is below what is owned only where spares may be moved away."""
    max_stock: Floats
    """The most stock; infinite where there is no limit."""
    evaluator: Ints
    """By part, the code of the long-run evaluator that the search uses."""
    move_cost: Floats | None = None
    """By part, the cost of moving one owned unit to another site."""
    wanted: Floats | None = None
    """By part and site, the stock that a `>=` row may ask for, even if it saves no backorders."""
    pack_size: Ints | None = None
    min_order: Ints | None = None
    """Both are by part, and hold for what is bought of it over all sites."""
    max_total: Floats | None = None
    """By part, the most stock over all sites. Owned stock and the least stocks overrule it."""
    min_fill_rate: Floats | None = None
    """By part and site, by the search's evaluator. It is below 1, and 0 where there is none."""

    @cached_property
    def order_sizes(self) -> AllowedStocks:
        """The totals over all sites that each part can reach."""
        owned = self.owned.sum(axis=1)
        pack_size = np.ones_like(owned) if self.pack_size is None else self.pack_size
        return AllowedStocks(
            owned, pack_size, 0 * owned if self.min_order is None else self.min_order
        )

    @cached_property
    def total_range(self) -> tuple[Ints, Ints]:
        """By part, the least and the most total that order sizes and `max_total` allow."""
        sizes = self.order_sizes
        least = sizes.round_up(np.maximum(self.min_stock.sum(axis=1), sizes.owned))
        cap = np.full(len(least), np.inf) if self.max_total is None else self.max_total
        return least, sizes.round_down(cap.clip(least, _NO_CAP).astype(np.int64))

    @cached_property
    def has_part_rules(self) -> bool:
        """Whether some part has an order size, a `max_total` or a `min_fill_rate`."""
        return bool(
            (self.order_sizes.smallest_order > 1).any()
            or (self.max_total is not None and np.isfinite(self.max_total).any())
            or (self.min_fill_rate is not None and self.min_fill_rate.any())
        )

    @cached_property
    def search_limit(self) -> Ints:
        """By part and site, the most stock that a search tries: the caps, or what can be of use.

        That is a stock which never runs out in floating point, or the one that a `>=` row asks
        for. A limit on the other sites may also send every spare that can be moved to this one,
        and any site may have to take the rest of an order.
        """
        longest, burst = self.network.longest_pipeline, self.network.flows.burst
        ample = np.ceil(longest + 10 * np.sqrt(longest * (1 + burst)) + 12 + 30 * burst)
        wanted = 0 if self.wanted is None else np.ceil(self.wanted)
        movable = (self.may_move * self.owned.sum(axis=1))[:, None]
        ample = np.maximum(np.where(longest + self.network.rate > 0, ample, 0), wanted + movable)
        least, cap = np.maximum(self.min_stock, self.owned), self.max_stock
        if self.has_part_rules:
            order = self.order_sizes.smallest_order[:, None]
            first_order = least + movable + order * self.order_sizes.has_gap[:, None]
            ample = np.maximum(ample, first_order) + order - 1
            # A master adds whole orders to a policy's stock, and must be able to reach the cap.
            ample += (np.where(np.isfinite(cap), cap, ample) - ample) % order
            cap = np.minimum(
                cap, (self.total_range[1] - self.min_stock.sum(axis=1))[:, None] + self.min_stock
            )
        return np.asarray(np.maximum(np.minimum(ample, cap), least), np.int64)

    def section(self, first: int, stop: int) -> "EchelonStocking":
        """The problem of the parts from `first` up to `stop`, which are whole families."""
        arrays = {
            field.name: value[first:stop]
            for field in fields(self)
            if isinstance(value := getattr(self, field.name), np.ndarray)
        }
        return replace(self, network=self.network.section(first, stop), **arrays)

    def moved(self, stock: Ints) -> tuple[Ints, Ints]:
        """The owned units that leave each site, and those that arrive. Earlier sites go first."""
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
        """By part, 1 if some owned spare may leave its site, and else 0."""
        return np.asarray((self.min_stock < self.owned).any(axis=1), np.int64)

    def bought(self, stock: Ints) -> Ints:
        return np.maximum(stock - self.owned, 0) - self.moved(stock)[1]

    def costs(self, stock: Ints) -> Floats:
        """The cost by part and site. A move counts at the site where it arrives."""
        moves = 0.0 if self.move_cost is None else self.move_cost[:, None] * self.moved(stock)[1]
        return np.asarray(self.price[:, None] * self.bought(stock) + moves)

    def cost(self, stock: Ints) -> float:
        return float(self.costs(stock).sum())
