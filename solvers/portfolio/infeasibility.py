"""The proof that no plan meets the limits."""

import numpy as np

from evaluators.arrays import Floats
from solvers.portfolio.problem import Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import InfeasibleError, exceeds


def refute(portfolio: Portfolio, rounds: Rounds, found: Round) -> None:
    """Raise `InfeasibleError` if, whatever it costs, every plan overruns at this round's prices.

    The error names a set of limits from which none could be dropped without losing the proof.
    """

    def overruns(prices: Floats) -> bool:
        least = rounds.price(Prices(prices, cost=0.0)).floor
        return bool(np.isfinite(least) and exceeds(least, prices @ portfolio.limits))

    prices = found.prices.limits
    if not overruns(prices):
        return
    for limit in np.argsort(prices * (found.used - portfolio.limits), kind="stable"):
        others = np.where(np.arange(len(prices)) == limit, 0.0, prices)
        if prices[limit] > 0 and others.any() and overruns(others):
            prices = others
    raise InfeasibleError(tuple(np.flatnonzero(prices).tolist()))
