"""Variables of the master that belong to no single part, such as whether a supplier is used."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints

SOLVER_TOLERANCE = 1e-7
"""The share by which a solver's values may miss a row, and its duals a reduced cost of 0."""


class ExtraStock(NamedTuple):
    """Variables that count packs of spares beyond the largest stock that a pricer offers.

    That stock never runs out, so one more pack adds only to the stock and its cost.
    """

    variable: Ints
    part: Ints
    position: Ints
    """The place of that stock in the part's decision."""
    pack_size: Ints
    largest_offered: Ints


@dataclass(frozen=True)
class SharedVariables:
    """Variables z with `lower` <= z <= `upper`, which add `cost` . z to the objective and
    `matrix` z to the limits' rows."""

    names: Sequence[str]
    matrix: Any
    """A sparse array by limit and variable."""
    cost: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    is_branched: Flags
    """The whole variables on which branch and price branches. The solver takes the others."""
    extra_stock: ExtraStock | None = None

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def rows(self) -> Flags:
        """The limits in which some variable stands."""
        return np.asarray(np.diff(self.matrix.indptr) > 0)

    def between(self, lower: Floats, upper: Floats) -> "SharedVariables":
        return replace(self, lower=lower, upper=upper)

    def best_values(self, duals: Floats, cost_weight: float = 1.0) -> tuple[Floats, Floats]:
        """Each variable's reduced cost at these duals, and the bound at which it costs least.

        That bound may be infinite, unless the reduced cost is 0 but for the solver's tolerance.
        `duals` may have a row for each of several rounds.
        """
        reduced = cost_weight * self.cost + duals @ self.matrix
        size = cost_weight * np.abs(self.cost) + duals @ abs(self.matrix)
        best = np.where(reduced > 0, self.lower, self.upper)
        is_zero = np.isinf(best) & (np.abs(reduced) <= SOLVER_TOLERANCE * size)
        return reduced, np.where(is_zero, self.nearest_zero, best)

    @property
    def nearest_zero(self) -> Floats:
        return np.clip(0.0, self.lower, self.upper)
