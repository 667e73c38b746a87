"""The proof that no plan meets the limits."""

from collections.abc import Callable

import numpy as np

from evaluators.arrays import Floats
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import InfeasibleError, exceeds

MOST_DROPPED = 100


def refute(
    portfolio: Portfolio,
    rounds: Rounds,
    found: Round,
    own_value: Callable[[Prices], float] = lambda prices: 0.0,
    margin: float = 0.0,
) -> None:
    """Raise `InfeasibleError` if, whatever it costs, every plan overruns at this round's prices.

    The error names a set of limits from which none could be dropped without losing the proof, if
    they are few. `own_value` is the least that variables other than policies add to the use.
    """

    def overruns(limits: Floats) -> bool:
        prices = Prices(limits, cost=0.0)
        least = rounds.price(prices).floor + own_value(prices) - margin
        return bool(np.isfinite(least) and exceeds(least, limits @ portfolio.limits))

    prices = found.prices.limits
    if not overruns(prices):
        return
    order = np.argsort(prices * (found.used - portfolio.limits), kind="stable")
    for limit in order[prices[order] > 0][:MOST_DROPPED]:
        others = np.where(np.arange(len(prices)) == limit, 0.0, prices)
        if others.any() and overruns(others):
            prices = others
    raise InfeasibleError(tuple(np.flatnonzero(prices).tolist()))
