"""The portfolio methods against brute force and against one big program."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.backends.lookup import default_backend
from solvers.backends.protocol import Outcome
from solvers.portfolio.column_generation import TOLERANCE
from solvers.portfolio.methods import METHODS
from solvers.portfolio.problem import Offer, common_step
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Deadline, Search
from tests.solvers.tabulated import brute_force, full_program, random_portfolio

solve = METHODS["column-generation"]
seeded = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 10**6)


@pytest.mark.slow
@seeded
@given(seeds, st.integers(1, 4), st.sampled_from([0.3, 0.4, 0.6, 0.9, 3]))
def test_gap_zero_agrees_with_brute_force(seed, limits, tightness):
    portfolio = random_portfolio(seed, limits=limits, tightness=tightness)
    best = brute_force(portfolio)
    if best == np.inf:
        with pytest.raises(InfeasibleError):
            solve(portfolio, Search(gap=0))
        return
    found = solve(portfolio, Search(gap=0))
    assert (found.status, found.objective) == ("optimal", pytest.approx(best))
    assert found.lp_bound == pytest.approx(full_program(portfolio, whole=False), TOLERANCE, 1e-9)
    assert portfolio.allows(found.plan)


@pytest.mark.parametrize("seed", range(6))
def test_gap_zero_agrees_with_an_integer_program_on_larger_cases(seed):
    portfolio = random_portfolio(seed, parts=20, policies=10, limits=4)
    found = solve(portfolio, Search(gap=0))
    assert found.status == "optimal"
    assert found.objective == pytest.approx(full_program(portfolio, whole=True))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [None, 0])
@pytest.mark.parametrize("seed", range(8))
def test_every_method_brackets_the_optimum_even_when_stopped_at_once(method, seconds, seed):
    portfolio = random_portfolio(seed, tightness=0.6)
    found = METHODS[method](portfolio, Search(deadline=Deadline(seconds)))
    assert portfolio.allows(found.plan)
    assert found.bound - 1e-9 <= brute_force(portfolio) <= found.objective + 1e-9


def test_the_bound_of_every_round_is_a_bound():
    portfolio, reports = random_portfolio(4, parts=40), []
    solve(portfolio, Search(report=reports.append))
    bounds = [progress.bound for progress in reports if progress.stage == "pricing"]
    assert len(bounds) > 3
    assert max(bounds) <= full_program(portfolio, whole=False) * (1 + 1e-9)


def test_the_plan_does_not_depend_on_the_number_of_threads():
    portfolio = random_portfolio(2, parts=60)
    one, three = (solve(portfolio, Search(threads=threads)) for threads in (1, 3))
    assert np.array_equal(one.plan.decision, three.plan.decision)
    assert one.bound == three.bound


def test_a_shadow_price_is_the_slope_of_the_lp():
    portfolio = random_portfolio(6, parts=12)
    found = solve(portfolio, Search())
    limit = np.argmax(found.shadow_prices * portfolio.limits)
    step = 1e-4 * portfolio.limits * (np.arange(3) == limit)
    looser = full_program(replace(portfolio, limits=portfolio.limits + step), whole=False)
    assert (found.lp_bound - looser) / step[limit] == pytest.approx(
        found.shadow_prices[limit], 1e-3
    )


def test_infeasibility_names_the_limit_that_cannot_be_met():
    portfolio = random_portfolio(0, parts=9)
    with pytest.raises(InfeasibleError) as raised:
        solve(replace(portfolio, limits=portfolio.limits * [1, 1e-3, 1]), Search())
    assert raised.value.limits == (1,)


@dataclass
class Unsure:
    """A pricer that cannot vouch for the last tenth of any value."""

    inner: object

    @property
    def rows(self):
        return self.inner.rows

    def cheapest(self, prices, start):
        offer = self.inner.cheapest(prices, start)
        return Offer(offer.policies, 0.9 * offer.floor)

    def within(self, prices, start, ceilings, most):
        return Offer(self.inner.within(prices, start, ceilings, most).policies, start.floor)


def test_an_inexact_pricer_never_proves_optimality():
    portfolio = random_portfolio(2)
    unsure = replace(portfolio, blocks=[Unsure(block) for block in portfolio.blocks])
    found = solve(unsure, Search(gap=0))
    assert found.status == "feasible"
    assert found.bound < 0.95 * full_program(portfolio, whole=False)


class WithoutDuals:
    def solve(self, program, effort):
        return replace(default_backend().solve(program, effort), duals=None)


def test_a_solver_without_duals_gives_the_same_lp_bound():
    portfolio = random_portfolio(8, parts=20)
    found = solve(portfolio, Search(backend=WithoutDuals()))
    assert found.lp_bound == pytest.approx(full_program(portfolio, whole=False))


class GivesUp:
    def solve(self, program, effort):
        return Outcome("stopped")


def test_a_solver_that_gives_up_on_the_master_is_an_error():
    with pytest.raises(NoPlanError, match="stopped"):
        solve(random_portfolio(8), Search(backend=GivesUp()))


def test_a_solution_refuses_a_bound_that_is_none():
    with pytest.raises(ValueError, match="no bound"):
        Solution(None, 10.0, bound=10.1)
    with pytest.raises(ValueError, match="no bound"):
        Solution(None, 0.9, bound=0.8, maximise=True)


@pytest.mark.parametrize(
    ("prices", "step"), [([30, 45, 0], 15), ([0.07, 1e6], 0.01), ([1 / 3, 1], 0), ([0], 0)]
)
def test_the_common_step_of_prices(prices, step):
    assert common_step(np.array(prices, float)) == step
