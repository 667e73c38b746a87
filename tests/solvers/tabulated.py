"""Small portfolios whose policies are written out, so that every plan can be tried."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solvers.portfolio.problem import Offer, Policies, Portfolio


@dataclass(frozen=True)
class ListedColumns:
    """A block as a plug-in may write one, without a pricer behind it."""

    rows: np.ndarray
    table: Policies

    def cheapest(self, prices, start):
        best = self.table.least(prices.value(self.table, self.rows))
        return Offer(best, prices.value(best, self.rows))

    def within(self, prices, start, cutoffs, most):
        value = prices.value(self.table, self.rows)
        return Offer(self.table.take(value <= cutoffs[self.table.part]), cutoffs)


def random_portfolio(seed, parts=5, policies=6, limits=3, block=3, tightness=0.5):
    """Dearer policies tend to use less. Some parts lack a limit; odd seeds have whole costs."""
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-3, 4, limits + 1)
    blocks = []
    for first in range(0, parts, block):
        count = min(block, parts - first)
        rows = np.array([random.permutation(limits + 1)[:2] - 1 for _ in range(count)])
        part, level = np.divmod(np.arange(count * policies), policies)
        price = random.integers(1, 30, count) if seed % 2 else random.uniform(1, 30, count)
        use = random.uniform(0.2, 1, (len(part), 2)) * 0.6 ** (level // 2)[:, None]
        cost = price[part] * (level // 2) * 1.0
        blocks.append(
            ListedColumns(rows, Policies(part, level[:, None], cost, use * scale[rows[part]]))
        )
    rows = np.concatenate([block.rows for block in blocks]).ravel()
    users = np.bincount(rows + 1, minlength=limits + 1)[1:]
    return Portfolio(blocks, tightness * 0.7 * users * scale[:-1], cost_step=seed % 2)


def columns(portfolio):
    """Per part, its policies' costs and their use of every limit."""
    for block in portfolio.blocks:
        for part, rows in enumerate(block.rows):
            own = block.table.take(block.table.part == part)
            use = np.zeros((len(own), len(portfolio.limits) + 1))
            use[:, rows] = own.use
            yield own.cost, use[:, :-1]


def every_plan(portfolio):
    """The cost of every plan, and its use of every limit."""
    cost, use = np.zeros(1), np.zeros((1, len(portfolio.limits)))
    for own_cost, own_use in columns(portfolio):
        cost = (cost[:, None] + own_cost).ravel()
        use = (use[:, None] + own_use).reshape(len(cost), -1)
    return cost, use


def brute_force(portfolio):
    cost, use = every_plan(portfolio)
    return cost[(use <= portfolio.limits).all(axis=1)].min(initial=np.inf)


def full_program(portfolio, whole):
    """The value of the LP or integer program over all policies at once, by SciPy."""
    costs, uses = zip(*columns(portfolio), strict=True)
    part = np.repeat(np.arange(len(costs)), [len(cost) for cost in costs])
    size = np.where(portfolio.limits > 0, portfolio.limits, 1) / 1e3
    constraints = [
        optimize.LinearConstraint((np.concatenate(uses) / size).T, ub=portfolio.limits / size),
        optimize.LinearConstraint(np.arange(len(costs))[:, None] == part, 1, 1),
    ]
    found = optimize.milp(
        np.concatenate(costs),
        constraints=constraints,
        integrality=whole,
        options={"mip_rel_gap": 0},
    )
    return found.fun if found.success else np.inf
