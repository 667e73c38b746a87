"""The one result of every search: a plan, its value, and how far from the best it can be."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, NewType, TypeVar

from evaluators.arrays import Floats

Plan = TypeVar("Plan")

Bound = NewType("Bound", float)
"""A value that no plan beats, by proof. An estimate is a plain float."""

PROOF_TOLERANCE = 1e-6
"""A plan this close to its bound, relatively, has the status `optimal`."""
ROUNDING = 1e-12
"""A bound this close to a plan, relatively, has reached it: sums are no more exact than that."""
LIMIT_TOLERANCE = 1e-9
"""A limit may be exceeded by this share, which is the evaluators' own rounding error."""
DISPROVED = "No bound is given: the plan, as it is evaluated, beats the one that was computed."


class InfeasibleError(Exception):
    """It is proven that no plan meets these limits together."""

    def __init__(self, limits: tuple[int, ...] = ()) -> None:
        super().__init__(limits)
        self.limits = limits

    def __str__(self) -> str:
        named = f" {', '.join(map(str, self.limits))}, counted from 0" if self.limits else ""
        return f"No plan meets the limits{named}."


class NoPlanError(Exception):
    """No plan was found, though one may exist; or a solver failed. The message is for users."""


class NotFoundError(NoPlanError):
    """The search ran to its end, and did not fail, but met no plan."""


class ExtensionError(Exception):
    """What a user has added to the master cannot be used. The message is for users."""


def exceeds(value: Any, limit: Any) -> Any:
    """Whether a value, or each of an array, is above its limit by more than rounding, or is NaN."""
    return (value > limit + LIMIT_TOLERANCE * abs(limit)) | (value != value)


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
    return found is not None and found <= max(gap, ROUNDING)


def is_optimal(objective: float, bound: float | None) -> bool:
    return within_gap(objective, bound, PROOF_TOLERANCE)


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
    noise: float = 0.0
    """The evaluator's usual rounding error in the objective, however small that is."""
    method: str | None = None
    """The method that found the plan, where that is not the one which was asked for."""
    columns: Any = field(default=None, repr=False, compare=False)
    """Internal: the policies of the last restricted master."""
    variables: Floats | None = field(default=None, repr=False, compare=False)
    """Internal: the values of a portfolio's shared variables."""

    def __post_init__(self) -> None:
        if not math.isfinite(self.objective):
            raise ValueError(f"a plan's objective must be finite, not {self.objective}")
        if self.bound is None:
            return
        if self.disproves(self.bound):
            raise ValueError(f"{self.bound} is no bound on a plan of value {self.objective}")
        if self._beyond(self.bound) >= -ROUNDING * abs(self.objective) - self.noise:
            object.__setattr__(self, "bound", self.objective)

    def disproves(self, bound: float) -> bool:
        """Whether this plan beats the bound by more than rounding."""
        error = PROOF_TOLERANCE * abs(self.objective) + max(1e4 * self.noise, 1e-12)
        return not self._beyond(bound) <= error

    def bounded_by(self, bound: Bound | None) -> "Solution[Plan]":
        """Internal: with this bound. If the plan disproves it, with a warning instead."""
        if bound is None or not self.disproves(bound):
            return replace(self, bound=bound)
        warnings = tuple(dict.fromkeys((*self.warnings, DISPROVED)))
        return replace(self, bound=None, lp_bound=None, warnings=warnings)

    def _beyond(self, bound: float) -> float:
        return self.objective - bound if self.maximise else bound - self.objective

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if is_optimal(self.objective, self.bound) else "feasible"
