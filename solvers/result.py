"""The one result of every search: a plan, its value, and how far from the best it can be."""

import math
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from evaluators.arrays import Floats

Plan = TypeVar("Plan")

PROOF_TOLERANCE = 1e-6
"""A plan this close to its bound, relatively, is optimal."""
LIMIT_TOLERANCE = 1e-9
"""A limit may be exceeded by this share, which is the evaluators' own rounding error."""


class InfeasibleError(Exception):
    """It is proven that no plan meets these limits together."""

    def __init__(self, limits: tuple[int, ...] = ()) -> None:
        super().__init__(limits)
        self.limits = limits


class NoPlanError(Exception):
    """No plan was found, though one may exist; or a solver failed. The message is for users."""


def relative_gap(objective: float, bound: float | None) -> float | None:
    """The distance to the bound as a share of it; None where that has no finite value."""
    if bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(bound) if bound else None


def within_gap(objective: float, bound: float | None, gap: float) -> bool:
    """Whether a search that was asked for this gap may stop."""
    found = relative_gap(objective, bound)
    return found is not None and found <= max(gap, PROOF_TOLERANCE)


@dataclass(frozen=True)
class Solution(Generic[Plan]):
    """A plan that meets its limits. A bound on the wrong side of it is refused."""

    plan: Plan
    objective: float
    bound: float | None = None
    """Proven: no plan is better than this. None for a heuristic."""
    lp_bound: float | None = None
    shadow_prices: Floats | None = None
    """Per limit, what one more unit of it gains in the objective."""
    maximise: bool = False
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not math.isfinite(self.objective):
            raise ValueError(f"a plan's objective must be finite, not {self.objective}")
        if self.bound is None:
            return
        beyond = self.objective - self.bound if self.maximise else self.bound - self.objective
        if not beyond <= PROOF_TOLERANCE * abs(self.objective) + 1e-12:
            raise ValueError(f"{self.bound} is no bound on a plan of value {self.objective}")
        if beyond > 0:
            object.__setattr__(self, "bound", self.objective)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if within_gap(self.objective, self.bound, 0) else "feasible"
