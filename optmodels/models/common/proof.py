"""Add a search's bound and duals to the fresh evaluation of its plan."""

from dataclasses import replace
from typing import Any

from evaluators.arrays import Floats
from optmodels.core.errors import SolveError
from optmodels.core.result import ResultData, proven_status
from solvers.result import Bound, Solution


def with_proof(
    result: ResultData, solution: Solution[Any], shadow_prices: Floats | None
) -> ResultData:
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
    limits = result.limits
    if shadow_prices is not None and limits:
        limits = limits.with_values("shadow_price", shadow_prices)
    return replace(
        result,
        method=solution.method or result.method,
        status=proven_status(result, checked.status == "optimal"),
        bound=checked.bound,
        lp_bound=checked.lp_bound,
        limits=limits,
        warnings=(*result.warnings, *checked.warnings),
    )
