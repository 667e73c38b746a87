"""A first whole plan, from the policies that pricing has already found."""

from solvers.column_generation import Relaxation
from solvers.finish.core import Core, most_policies
from solvers.finish.exchange import exchange
from solvers.finish.incumbent import Incumbent
from solvers.marginal_analysis import raise_prices
from solvers.portfolio import Policies, Portfolio
from solvers.rounds import Round, Rounds

SPARE_POLICIES = 100_000
"""Beyond each part's cheapest, only so many are looked at, or one for each part if that is more;
the prices settle the rest."""
MANY_PARTS = 10_000
"""With more, uses answer smoothly to prices, which can then be raised in fine steps."""
FIRST_STEP, HASTY_STEP = 0.1, 0.5
FIRST_RAISES = 15


def first_plan(
    portfolio: Portfolio, rounds: Rounds, start: Round, incumbent: Incumbent, in_haste: bool
) -> None:
    """Raise the prices of this round until its plan keeps the limits. No deadline cuts it short."""
    step = HASTY_STEP if in_haste else FIRST_STEP
    if safe := raise_prices(portfolio, rounds, start, step, FIRST_RAISES):
        incumbent.learn(rounds, safe)


def round_relaxation(
    portfolio: Portfolio, rounds: Rounds, relaxation: Relaxation, incumbent: Incumbent
) -> Core:
    """Start from the cheapest policies at the LP's prices, and exchange until the limits hold.

    If that fails, raise the prices until they do. Returns the generated policies.
    """
    cheapest = rounds.cheapest(relaxation.prices).policies
    start = rounds.last
    assert start is not None
    spare = min(max(SPARE_POLICIES, len(portfolio)), most_policies(cheapest))
    policies = rounds.generated(spare)
    core = Core.of(portfolio, relaxation.prices, policies)
    if incumbent.consider(cheapest) and incumbent.cost == 0:
        return core
    choice = exchange(core.knapsack)
    if choice is not None and incumbent.consider(core.plan(choice)):
        return core
    if safe := raise_prices(portfolio, rounds, start, _step(portfolio)):
        incumbent.learn(rounds, safe)
    if (plan := incumbent.plan) is not None:
        core = Core.of(portfolio, relaxation.prices, Policies.joined([policies, plan]).distinct())
        for choice in exchange(core.knapsack), exchange(core.knapsack, core.choice(plan)):
            incumbent.consider(None if choice is None else core.plan(choice))
    return core


def _step(portfolio: Portfolio) -> float:
    return 0.002 if len(portfolio) > MANY_PARTS else 0.05
