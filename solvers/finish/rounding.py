"""A first whole plan, from the policies that pricing has already found."""

from solvers.column_generation import Relaxation
from solvers.finish.core import Core
from solvers.finish.exchange import exchange
from solvers.finish.incumbent import Incumbent
from solvers.marginal_analysis import raise_prices
from solvers.portfolio import Policies, Portfolio
from solvers.rounds import Rounds

SPARE_POLICIES = 100_000
"""Beyond each part's cheapest, only so many are looked at, or one for each part if that is more;
the prices settle the rest."""
MANY_PARTS = 10_000
"""With more, uses answer smoothly to prices, which can then be raised in fine steps."""


def round_relaxation(
    portfolio: Portfolio, rounds: Rounds, relaxation: Relaxation, incumbent: Incumbent
) -> Core:
    """Start from the cheapest policies at the LP's prices, and exchange until the limits hold.

    If that fails, raise the prices until they do. Returns the generated policies.
    """
    cheapest = rounds.cheapest(relaxation.prices).policies
    start = rounds.last
    policies = rounds.generated(max(SPARE_POLICIES, len(portfolio)))
    core = Core.of(portfolio, relaxation.prices, policies)
    if incumbent.consider(cheapest) and incumbent.cost == 0:
        return core
    if (choice := exchange(core.knapsack)) is not None:
        incumbent.consider(core.plan(choice))
    step = 0.002 if len(portfolio) > MANY_PARTS else 0.05
    if incumbent.plan is None and start and (safe := raise_prices(portfolio, rounds, start, step)):
        plan = rounds.cheapest(safe.prices).policies
        incumbent.consider(plan)
        core = Core.of(portfolio, relaxation.prices, Policies.joined([policies, plan]).distinct())
        for choice in exchange(core.knapsack), exchange(core.knapsack, core.choice(plan)):
            incumbent.consider(None if choice is None else core.plan(choice))
    return core
