"""What every search over an echelon network is given."""

from dataclasses import dataclass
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
    """At least what is owned."""
    cap: Floats
    """Infinite where there is none."""
    with_variance: bool = True
    """Long-run measures are VARI-METRIC's, or else METRIC's."""

    @cached_property
    def ceiling(self) -> Ints:
        """The cap, or else a stock so large that it never runs out in floating point."""
        longest = self.network.longest_pipeline
        ample = np.where(longest > 0, np.ceil(longest + 10 * np.sqrt(longest) + 12), 0)
        return np.asarray(np.maximum(np.minimum(ample, self.cap), self.floor), np.int64)

    def cost(self, stock: Ints) -> float:
        return float(self.price @ np.maximum(stock - self.owned, 0).sum(axis=1))
