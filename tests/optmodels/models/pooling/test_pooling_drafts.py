"""The search for many parts, on problems so small that it would not otherwise be taken."""

import pytest

import optmodels
from solvers.pooling import decomposition, formulation, lazy_evaluation
from tests.awkward import seeds


@pytest.fixture
def as_if_large(monkeypatch):
    """Returns a switch after which all but the smallest chains are estimated at first."""

    def switch(bound_work=1e7):
        monkeypatch.setattr(lazy_evaluation, "QUICK_CHAIN", 2.0)
        monkeypatch.setattr(decomposition, "is_small", lambda *_: False)
        monkeypatch.setattr(formulation, "_BOUND_WORK", bound_work)
        monkeypatch.setattr(formulation, "_BOUND_WORK_PER_PART", 0.0)

    return switch


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("bound_work", [600, 1e7])
def test_the_optimum_lies_between_the_bound_and_a_plan_from_drafts(
    random_pool, as_if_large, seed, bound_work
):
    problem = random_pool(seed, parts=2, sites=3)
    best = optmodels.solve(problem, "brute-force").objective
    as_if_large(bound_work)
    found = optmodels.solve(problem)
    assert found.evaluator == "exact"
    assert found.bound - 1e-9 <= best <= found.objective + 1e-9 <= 1.1 * best


@pytest.mark.parametrize("seed", seeds(1))
def test_drafts_keep_a_limit_at_one_site(random_pool, as_if_large, seed):
    limit = {"limit": "near", "measure": "wait", "where": "site=S0", "at_most": 0.3}
    problem = random_pool(seed, parts=2, sites=3) | {"limits": [limit]}
    best = optmodels.solve(problem, gap=0).objective
    as_if_large()
    found = optmodels.solve(problem)
    assert found.bound - 1e-9 <= best <= found.objective + 1e-9
    assert optmodels.evaluate(problem, found).status == "feasible"


def test_drafts_do_not_depend_on_the_threads(random_pool, as_if_large):
    as_if_large()
    one, two = (optmodels.solve(random_pool(1, parts=6), threads=count) for count in (1, 2))
    assert (list(one.plan), one.bound) == (list(two.plan), two.bound)
