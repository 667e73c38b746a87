"""Plans whose chains are too large: they are simulated, and sought again until they hold.

The problems are small and only treated as large, so that the exact chain can judge the plans.
"""

import pyomo.environ as pyo
import pytest

import optmodels
from evaluators.pooling import performance, sampled_chain

LINE = [(0, 1, 1), (1, 2, 1), (2, 3, 1)]
EXACT = {"evaluator": "exact"}


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    """No chain fits, and simulations are shorter."""
    monkeypatch.setattr(performance, "AUTO_STATES", 1)
    monkeypatch.setattr(sampled_chain, "_DEMANDS", 1e5)


@pytest.fixture
def too_hopeful(pool):
    """Builds a problem whose best plan by `ipp` waits too long on the exact chain."""

    def build(parts):
        terms = {"emergency_time": 2, "emergency_cost": 0}
        problem = pool([[0.05] * 4] * parts, LINE, terms, transfer_cost_per_time=0)
        plan = [{"part": row["part"], "site": row["site"], "stock": 2} for row in problem["demand"]]
        rough, true = (
            optmodels.evaluate(problem, plan, set={"evaluator": name}).measures["mean_wait"]
            for name in ("ipp", "exact")
        )
        assert true > 1.01 * rough
        problem["settings"]["max_wait"] = rough * 1.001
        return problem

    return build


def assert_holds(problem, found):
    assert optmodels.evaluate(problem, found, set=EXACT).status == "feasible"
    assert optmodels.evaluate(problem, found).status == found.status == "feasible"


@pytest.mark.parametrize(
    ("parts", "method"), [(1, None), (1, "greedy"), (1, "brute-force"), (2, None), (2, "per-part")]
)
def test_a_plan_holds_on_the_exact_chain_and_so_does_its_bound(too_hopeful, parts, method):
    problem = too_hopeful(parts)
    found, best = optmodels.solve(problem, method), optmodels.solve(problem, set=EXACT)
    assert_holds(problem, found)
    assert found.evaluator == "simulation"
    assert optmodels.evaluate(problem, found).measures["mean_wait"] == found.measures["mean_wait"]
    assert (found.bound or 0) <= best.objective <= found.objective <= best.objective + 1


def test_a_plan_that_is_made_in_haste_holds_too(too_hopeful):
    assert_holds(too_hopeful(2), optmodels.solve(too_hopeful(2), time_limit=0))


def test_a_limit_of_the_table_holds(too_hopeful):
    problem = too_hopeful(1)
    most = problem["settings"].pop("max_wait")
    problem["limits"] = [{"limit": "all", "measure": "wait", "at_most": most}]
    assert_holds(problem, optmodels.solve(problem))


def test_a_users_constraint_holds(too_hopeful):
    problem = too_hopeful(1)
    most = problem["settings"]["max_wait"]

    def extend(model):
        model.quick = pyo.Constraint(expr=model.wait["P0"] <= most)

    assert_holds(problem, optmodels.solve(problem, set={"max_wait": 5}, extend=extend))
