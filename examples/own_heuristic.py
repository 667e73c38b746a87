"""Hold a heuristic of your own against the LP bound, on a sample of Arts's test bed."""

from tempfile import TemporaryDirectory

import numpy as np

import optmodels
from optmodels.plugins import Prices, Solution


def rising_prices(portfolio, search):
    """Give each part its cheapest policy, and raise the price of each limit until all are met."""
    prices = np.ones(len(portfolio.limits))
    while not portfolio.allows(plan := portfolio.cheapest(Prices(prices))):
        prices[portfolio.used(plan) > portfolio.limits] *= 1.1
    return Solution(plan, plan.cost.sum())


with TemporaryDirectory() as folder:
    problems = optmodels.generate("fleet", folder, count=4)
    experiment = optmodels.compare(problems, [rising_prices, "lp-rounding"])

for row in experiment.summary:
    print(f"{row['method']}: {row['mean_lp_gap']:.2%} above the LP bound")
