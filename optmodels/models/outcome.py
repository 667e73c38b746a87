"""A plan held against its limits, and a search's proof added to that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.errors import SolveError
from optmodels.result import Result, Status
from optmodels.rows import Rows
from solvers.result import LIMIT_TOLERANCE, Bound, Solution


@dataclass(frozen=True)
class Limit:
    name: str
    kind: str
    value: float
    limit: float
    is_floor: bool = False
    half_width: float | None = None
    """Of a simulated value, which breaks its limit only by more than this."""

    @property
    def is_broken(self) -> bool:
        excess = self.limit - self.value if self.is_floor else self.value - self.limit
        return excess - (self.half_width or 0.0) > LIMIT_TOLERANCE * self.limit


def status_of(limits: Sequence[Limit]) -> Status:
    return "violated" if any(limit.is_broken for limit in limits) else "feasible"


def limit_rows(limits: Sequence[Limit]) -> Rows:
    rows = []
    for limit in limits:
        row = {name: getattr(limit, name) for name in ("name", "kind", "value", "limit")}
        width = {} if limit.half_width is None else {"half_width": limit.half_width}
        rows.append(row | {"shadow_price": None} | width)
    return Rows.of(rows)


def warned(result: Result, warnings: Sequence[str]) -> Result:
    return replace(result, warnings=(*result.warnings, *warnings))


def with_proof(result: Result, solution: Solution[Any], shadow_prices: Floats | None) -> Result:
    """The fresh evaluation of a solution's plan, with the solution's bound."""
    if result.status == "violated" or result.objective is None:
        raise SolveError(
            f"The plan that {result.method} found breaks a limit when it is evaluated."
        )
    checked = replace(solution, objective=result.objective, bound=None)
    bound = solution.bound
    if bound is not None:
        rounding = 1e-9 * abs(result.objective) + 1e4 * solution.noise
        is_reached = bound == solution.objective and abs(result.objective - bound) <= rounding
        checked = checked.bounded_by(Bound(result.objective if is_reached else bound))
    limits = result.limits.columns
    if shadow_prices is not None and limits:
        limits["shadow_price"] = np.asarray(shadow_prices, float)
    return replace(
        result,
        method=solution.method or result.method,
        status=checked.status,
        bound=checked.bound,
        lp_bound=checked.lp_bound,
        limits=Rows(limits),
        warnings=(*result.warnings, *checked.warnings),
    )
