"""Proofs that no plan meets the limits, and the search for the few limits that are to blame."""

from collections.abc import Callable, Iterable

import numpy as np

from evaluators.arrays import Flags, Floats
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.variables import SOLVER_TOLERANCE
from solvers.result import InfeasibleError, exceeds

MOST_DROPPED = 100
"""Each row that is left out of a proof takes a pricing round or an integer program."""


def refute(portfolio: Portfolio, rounds: Rounds, duals: Floats, used: Floats) -> None:
    """Raise `InfeasibleError` if these duals are a Farkas certificate: weighted by them, every plan
    overruns the limits, whatever it costs. `used` is a nearby plan's use of each limit."""

    def is_infeasible(rows: Flags) -> bool:
        prices = Prices(duals * rows, cost=0.0)
        allowed = prices.limits @ portfolio.limits
        least = rounds.price(prices).lower_bound + allowed + portfolio.lagrangian_constant(prices)
        if portfolio.variables is not None:
            least -= SOLVER_TOLERANCE * (prices.limits @ (np.abs(portfolio.limits) + np.abs(used)))
        return bool(np.isfinite(least) and exceeds(least, allowed))

    if duals.any() and is_infeasible(duals > 0):
        order = np.argsort(duals * (used - portfolio.limits), kind="stable")
        raise irreducible(duals > 0, order[duals[order] > 0], is_infeasible)


def irreducible(
    rows: Flags, order: Iterable[int], is_infeasible: Callable[[Flags], bool]
) -> InfeasibleError:
    """The error that blames those of these infeasible rows which a deletion filter leaves.

    It tries without each row in this order, and drops the row if the others stay infeasible.
    """
    for row in list(order)[:MOST_DROPPED]:
        others = rows & (np.arange(len(rows)) != row)
        if others.any() and is_infeasible(others):
            rows = others
    return InfeasibleError(tuple(np.flatnonzero(rows).tolist()))
