"""The default evaluator: a plan from the product form is checked, and repaired until it holds."""

import numpy as np
import pytest

import optmodels
from evaluators.closed_loop import assessment, exact, sampled_chain
from evaluators.closed_loop.network import Base, Plan, RepairNetwork

ROUGH, EXACT = {"evaluator": "product-form"}, {"evaluator": "exact"}


@pytest.fixture
def without_exact_chains(monkeypatch):
    monkeypatch.setattr(exact, "QUICK_STATES", 0)
    assessment._assess.cache_clear()
    yield
    assessment._assess.cache_clear()


@pytest.fixture
def too_hopeful(system):
    """The product form's cheapest plan misses the target on the exact chain."""
    depot = {"repair_rate": 3, "repairers": 3, "owned": 1, "spare_cost": 8}
    base = {"machines": 1, "local_repair": 0, "transport_time": 0.3, "spare_cost": 10}
    problem, plan = system(depot, base), [{"site": "B1", "stock": 2}]
    promised = optmodels.evaluate(problem, plan, set=ROUGH).objective
    problem["settings"]["min_availability"] = promised - 1e-6
    rough = optmodels.solve(problem, set=ROUGH)
    assert (rough.status, rough.objective) == ("optimal", 20)
    assert optmodels.evaluate(problem, rough, set=EXACT).status == "violated"
    assert "bound_evaluator" not in rough.measures
    return problem


def test_a_small_system_gets_the_optimum_of_the_exact_chain(too_hopeful):
    found = optmodels.solve(too_hopeful)
    expected = optmodels.solve(too_hopeful, "brute-force", set=EXACT)
    assert (found.status, found.evaluator) == ("optimal", "exact")
    assert found.measures == pytest.approx(expected.measures)
    assert found.objective > 20


@pytest.mark.usefixtures("without_exact_chains")
@pytest.mark.parametrize(("method", "seconds"), [(None, None), (None, 0), ("greedy", None)])
def test_a_simulated_plan_is_repaired_and_is_never_optimal(too_hopeful, method, seconds):
    found = optmodels.solve(too_hopeful, method, time_limit=seconds)
    assert (found.status, found.evaluator) == ("feasible", "simulation")
    assert found.measures["bound_evaluator"] == "product-form"
    assert optmodels.evaluate(too_hopeful, found, set=EXACT).status == "feasible"
    assert optmodels.evaluate(too_hopeful, found).limits[0] == found.limits[0]


def test_a_budget_shows_the_exact_availability_and_claims_no_optimum(too_hopeful):
    found = optmodels.solve(too_hopeful, set={"budget": 20})
    truth = optmodels.evaluate(too_hopeful, found, set=EXACT).measures["availability"]
    assert (found.status, found.measures["bound_evaluator"]) == ("feasible", "product-form")
    assert "rests on the product-form approximation" in " ".join(str(found).split())
    assert "No plan is" not in str(found)
    assert found.measures["checked_availability"] == pytest.approx(truth)
    assert f"which gives an availability of {truth:.2%}." in str(found)


def test_a_target_that_only_the_exact_chain_reaches_is_not_infeasible(system):
    depot = {"repair_rate": 1.5, "max_stock": 2}
    problem = system(
        depot, {"machines": 1, "local_repair": 0, "transport_time": 0.3, "max_stock": 0}
    )
    full = [{"site": "depot", "stock": 2}]
    rough, truth = (optmodels.evaluate(problem, full, set=s).objective for s in (ROUGH, EXACT))
    problem["settings"]["min_availability"] = (rough + truth) / 2
    assert optmodels.solve(problem, set=ROUGH).status == "infeasible"
    found = optmodels.solve(problem)
    assert (found.status, found.objective) == ("optimal", 2)


def test_pins_that_leave_a_large_system_far_short_are_named_with_the_evidence(system):
    base = {"machines": 8, "repair_rate": 12, "max_stock": 1}
    problem = system({"repair_rate": 40, "max_stock": 2}, base, base, base, min_availability=0.97)
    found = optmodels.solve(problem)
    assert found.status == "infeasible"
    assert "by the product-form approximation. Its best plan reaches" in found.warnings[-1]


def test_chains_that_were_too_large_to_try_prove_no_infeasibility(system, monkeypatch):
    problem = system({"max_stock": 1}, {"max_stock": 9}, min_availability=0.9, **EXACT)
    assert optmodels.solve(problem).status == "optimal"
    monkeypatch.setattr(exact, "count_states", lambda _, plan: 1e9 if plan.stock[1] > 1 else 1)
    with pytest.raises(optmodels.SolveError, match="a larger one may"):
        optmodels.solve(problem)


@pytest.mark.usefixtures("without_exact_chains")
def test_stoppages_that_are_too_rare_to_simulate_keep_the_product_form(system):
    base = {"local_repair": 0, "owned": 6}
    problem = system({"repair_rate": 60, "owned": 6}, base, min_availability=0.9)
    found = optmodels.evaluate(problem)
    assert found.evaluator == "product-form"
    assert "too seldom to simulate" in found.warnings[0]


def test_a_small_chain_that_converges_slowly_is_simulated(system):
    base = {"machines": 2, "failure_rate": 0.5, "repair_rate": 1.5, "transport_time": 0.2}
    bases = base | {"owned": 1}, base | {"local_repair": 0}
    problem = system({"repair_rate": 4, "owned": 317}, *bases, min_availability=0.5)
    assert optmodels.evaluate(problem).evaluator == "simulation"


def test_the_sampled_chain_covers_the_exact_one():
    errors = []
    for seed in range(30):
        random = np.random.default_rng(seed)
        bases = tuple(
            Base(int(random.integers(1, 3)), 1.0, 1.5, local, random.choice([0, 0.3]))
            for local in (random.choice([0, 0.4]), random.choice([0, 0.4, 1]))
        )
        network = RepairNetwork(random.choice([1.0, 3.0]), bases)
        plan = Plan(random.integers(0, 3, 3), random.integers(1, 3, 3))
        truth = exact.evaluate(network, plan)
        found, half_width = sampled_chain.estimate(network, plan, 200_000)
        assert half_width < 0.01
        assert found.working == pytest.approx(truth.working, abs=0.03)
        errors.append(abs(found.total - truth.total) / half_width)
    assert max(errors) < 2
    assert sum(error > 1 for error in errors) <= 4
