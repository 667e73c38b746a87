"""The four algorithms on small tabulated problems, where the best plan can be read off."""

import numpy as np
import pytest

from solvers.allocation.branch_and_bound import branch_and_bound
from solvers.allocation.brute_force import BruteForce
from solvers.allocation.greedy import greedy
from solvers.allocation.local_search import local_search
from solvers.allocation.problem import Allocation, BoxBound, Goal, Score
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Deadline, Search

PROOF = Search(gap=0)
EXACT = [BruteForce().solve, branch_and_bound]


class Tabulated(Allocation):
    """Loss, and a running cost beside the outlay, are looked up."""

    def __init__(self, goal, prices, loss, running=0.0, low=None):
        high = np.array(loss.shape) - 1
        super().__init__(goal, 0 * high if low is None else np.array(low), high)
        self.prices, self.loss = np.array(prices, dtype=float), loss
        self.cost = np.tensordot(self.prices, np.indices(loss.shape), 1) + running

    def outlay(self, levels):
        return float(self.prices @ levels)

    def score(self, levels):
        assert (self.min_levels <= levels).all()
        self.work += 1
        return Score(self.cost[tuple(levels)], self.loss[tuple(levels)])

    def best_in(self, low, high):
        inside = tuple(map(slice, low, high + 1))
        score = Score(self.cost[inside], self.loss[inside])
        return self.goal.objective(score)[self.goal.met(score)].min(initial=np.inf)


class Bounded(Tabulated):
    def relax(self, box, cutoff):
        return BoxBound(self.best_in(*box) - 0.01 * (box.high - box.low).sum(), box)


def rugged(seed, kind=Tabulated):
    rng = np.random.default_rng(seed)
    shape = (4, 5, 3)
    loss = 1 / (1 + np.indices(shape).sum(axis=0)) + rng.uniform(0, 0.1, shape)
    goal = Goal(14, is_budget=True) if seed % 2 else Goal(0.3)
    return kind(goal, rng.integers(0, 4, 3), loss, rng.uniform(0, 2, shape), rng.integers(0, 2, 3))


def knapsack(goal):
    """Two optional items: the one with the better ratio crowds out the more valuable one."""
    return Tabulated(goal, [1, 4], np.array([[10.0, 4.0], [8.0, 2.0]]))


@pytest.mark.parametrize("kind", [Tabulated, Bounded])
@pytest.mark.parametrize("algorithm", EXACT)
def test_exact_methods_find_the_optimum_without_monotonicity(algorithm, kind):
    for seed in range(20):
        problem = rugged(seed, kind)
        solution = algorithm(problem, PROOF)
        assert solution.objective == problem.best_in(problem.min_levels, problem.max_levels)
        assert solution.status == "optimal"


@pytest.mark.parametrize(("patience", "cost"), [(4, 0), (0, 9)])
def test_every_gain_renews_the_patience_of_exchanges(patience, cost):
    """Each of nine spares that are not needed is shed within a few evaluations of the last."""

    class Charged(Tabulated):
        def score(self, levels):
            self.charge(1)
            return Score(self.cost[tuple(levels)], 0.0)

    problem = Charged(Goal(0.0), [1], np.zeros(10))
    assert local_search(problem, PROOF, np.array([9]), patience=patience).score.cost == cost


def test_heuristics_meet_the_limit_and_local_search_is_no_worse_than_greedy():
    for seed in range(1, 40, 2):
        problem = rugged(seed)
        local = problem.solution(local_search(problem, PROOF))
        assert problem.goal.met(problem.score(local.plan))
        assert local.objective <= problem.solution(greedy(problem, PROOF)).objective
        assert local.bound is None


@pytest.mark.parametrize(
    ("goal", "by_ratio"), [(Goal(4, is_budget=True), [1, 0]), (Goal(4.0), [1, 1])]
)
def test_local_search_undoes_the_greedy_choice_by_ratio(goal, by_ratio):
    assert greedy(knapsack(goal), PROOF).levels.tolist() == by_ratio
    assert local_search(knapsack(goal), PROOF).levels.tolist() == [0, 1]


def test_greedy_goes_on_past_the_target_while_the_cost_falls():
    running = np.array([9.0, 5.0, 3.0, 2.5])
    problem = Tabulated(Goal(), [1], np.ones(4), running)
    assert greedy(problem, PROOF).levels.tolist() == [2]


@pytest.mark.parametrize("algorithm", EXACT)
def test_exact_methods_prove_that_a_target_is_out_of_reach(algorithm):
    with pytest.raises(InfeasibleError):
        algorithm(knapsack(Goal(1.0)), PROOF)


def test_a_heuristic_that_misses_the_target_claims_no_proof():
    problem = knapsack(Goal(1.0))
    with pytest.raises(NoPlanError):
        problem.solution(greedy(problem, PROOF))


def test_brute_force_refuses_too_many_plans():
    with pytest.raises(NoPlanError, match="more than 5 plans"):
        BruteForce(max_plans=5).solve(rugged(1), PROOF)


@pytest.mark.parametrize(("work", "seconds"), [(0, None), (np.inf, 0)])
def test_a_search_that_is_cut_short_still_has_a_true_bound(work, seconds):
    problem = rugged(1, Bounded)
    solution = branch_and_bound(problem, Search(deadline=Deadline(seconds)), max_work=work)
    assert (
        solution.bound
        <= problem.best_in(problem.min_levels, problem.max_levels)
        < solution.objective
    )
    assert solution.status == "feasible"
