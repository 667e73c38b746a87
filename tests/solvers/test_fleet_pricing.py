"""The pricer against every policy up to a size, and against plain value iteration."""

from itertools import product

import numpy as np
import pytest

from benchmarks import testbed
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.performance import evaluate
from solvers.portfolio.problem import Prices

MOST = 16


def priced_policies(problem, part, prices):
    levels = [*range(MOST + 6), NEVER]
    policies = np.array(list(product(range(MOST + 1), levels, levels)))
    if problem.up_to_stock:
        policies = policies[(policies[:, 1:] <= policies[:, :1]).all(axis=1)]
    found = evaluate(problem.parts.take(np.full(len(policies), part)), policies)
    return problem.price[part] * policies[:, 0] + prices @ [found.backorders, found.expedited_rate]


@pytest.mark.slow
@pytest.mark.parametrize("up_to_stock", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_policy_is_the_cheapest_of_all(seed, up_to_stock):
    problem = testbed.instance(seed, 1, 1, 3, demand=1 + seed % 2, up_to_stock=up_to_stock)
    prices = 10 ** np.random.default_rng(seed).uniform([3, 1], [5, 4.5])
    best = [priced_policies(problem, part, prices).min() for part in range(3)]
    for pricing in ("accelerated", "plain"):
        (block,) = testbed.portfolio(problem, pricing).blocks
        assert block.cheapest(Prices(prices), None).floor == pytest.approx(best, rel=1e-7)
