"""The one shape of every answer, for every model and method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from optmodels.problem import Problem
from optmodels.rows import Rows
from solvers.result import relative_gap

FORMAT = 1

Status = Literal["optimal", "feasible", "violated", "infeasible"]


@dataclass(frozen=True)
class Result:
    """A plan, what it achieves, and how far from the best it can be."""

    model: str
    method: str
    """The search method; or `evaluate`, `simulate` or `replay`."""
    evaluator: str | None
    status: Status
    objective: float | None
    bound: float | None = None
    lp_bound: float | None = None
    plan: Rows = field(default_factory=Rows)
    limits: Rows = field(default_factory=Rows)
    """Rows of `name`, `kind`, `value`, `limit`, `shadow_price`; simulated, also `half_width`."""
    measures: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    problem: Problem | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the bound."""
        return None if self.objective is None else relative_gap(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format": FORMAT,
            "model": self.model,
            "method": self.method,
            "evaluator": self.evaluator,
            "seconds": self.seconds,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "lp_bound": self.lp_bound,
            "plan": list(self.plan),
            "limits": list(self.limits),
            "measures": dict(self.measures),
            "warnings": list(self.warnings),
        }
