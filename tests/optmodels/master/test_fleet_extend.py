"""`extend`: the reference cases, what a result says of an addition, and what is refused."""

import json
import math
from pathlib import Path

import pyomo.environ as pyo
import pytest

import optmodels
from optmodels.examples.catalogue import document

CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[2] / "reference/limits_cases.json").read_text())
}
ROWS = CASES["shelf space"]["problem"]["parts"]
VOLUME = {row["part"]: row["volume"] for row in ROWS}


def without_limits(name):
    return {table: rows for table, rows in CASES[name]["problem"].items() if table != "limits"}


PROBLEM = without_limits("shelf space")


def shelved(model):
    return sum(VOLUME[part] * model.stock[part] for part in model.parts)


def shelf(model, most=295):
    model.shelf = pyo.Constraint(expr=shelved(model) <= most)


def frame_contract(model):
    model.frame = pyo.Constraint(expr=sum(model.buy[part] for part in ("P4", "P5", "P6")) >= 22)


def racks(model):
    model.racks = pyo.Var(domain=pyo.Integers, bounds=(-2, None))
    model.overflow = pyo.Var(bounds=(None, 3))
    model.shelf = pyo.Constraint(expr=shelved(model) <= 260 + 10 * model.racks + model.overflow)
    model.total_cost.expr += 55 * model.racks + 5 * model.overflow


@pytest.mark.parametrize(
    ("name", "extend"), [("shelf space", shelf), ("least spend", frame_contract)]
)
def test_a_reference_case_reaches_its_optimum(name, extend):
    result = optmodels.solve(without_limits(name), extend=extend)
    assert (result.status, result.objective) == ("optimal", CASES[name]["expect"]["objective"])


def test_a_constraint_is_among_the_limits_with_its_use_and_the_slope_of_the_lp():
    result = optmodels.solve(PROBLEM, extend=shelf)
    looser = optmodels.solve(PROBLEM, extend=lambda model: shelf(model, 295.01))
    assert result.limits[-1] == {
        "name": "shelf",
        "kind": "constraint",
        "value": sum(VOLUME[row["part"]] * row["stock"] for row in result.plan),
        "limit": 295,
        "shadow_price": pytest.approx((result.lp_bound - looser.lp_bound) / 0.01, rel=1e-3),
    }
    assert result.master.dual[result.master.shelf] == pytest.approx(
        -result.limits[-1]["shadow_price"]
    )
    assert "shelf" in str(result)


@pytest.mark.parametrize("method", ["restricted-master", "lp-rounding", "greedy"])
@pytest.mark.parametrize(
    ("name", "extend"), [("shelf space", shelf), ("least spend", frame_contract)]
)
def test_every_method_keeps_a_constraint_and_brackets_the_optimum(name, extend, method):
    result = optmodels.solve(without_limits(name), method, extend=extend)
    assert (result.bound or 0) <= CASES[name]["expect"]["objective"] <= result.objective
    assert result.limits.status == "feasible"


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["pyomo:cbc", "pulp:cbc", "pyomo:scip", "pulp:highs"])
def test_every_solver_takes_whole_and_free_variables(solver):
    best = optmodels.solve(PROBLEM, extend=racks, gap=0)
    other = optmodels.solve(PROBLEM, extend=racks, gap=0, solver=solver)
    assert other.objective == pytest.approx(best.objective)
    assert other.lp_bound == pytest.approx(best.lp_bound)
    assert best.measures["cost"] + best.measures["own_terms"] == pytest.approx(best.objective)


def test_the_function_is_called_once_and_its_model_is_the_results():
    models = []
    result = optmodels.solve(PROBLEM, extend=lambda model: models.append(model) or racks(model))
    assert [result.master] == models
    assert pyo.value(result.master.total_cost) == pytest.approx(result.objective)
    assert result.master.racks.value == result.measures["own_variables"]["racks"]
    assert result.master.racks.is_integer()


def test_a_rebate_may_take_the_objective_below_zero(tmp_path):
    def rebate(model):
        model.total_cost.expr -= 10_000

    result = optmodels.solve(PROBLEM, "lp-rounding", extend=rebate)
    assert result.objective == optmodels.solve(PROBLEM, "lp-rounding").objective - 10_000
    assert "the objective is -" in str(result)
    result.save(tmp_path / "report.html", tmp_path / "plan.xlsx", tmp_path / "plan.json")


def test_a_budget_takes_a_constraint_too():
    result = optmodels.solve(
        PROBLEM, extend=lambda model: shelf(model, 200), set={"budget": 5000}, gap=0
    )
    assert result.objective > optmodels.solve(PROBLEM, set={"budget": 5000}, gap=0).objective
    assert [row["name"] for row in result.limits][-2:] == ["budget", "shelf"]
    assert result.limits[-1]["value"] <= 200


def test_a_whole_variable_stays_within_a_fractional_bound():
    def crates(most):
        def extend(model):
            model.crates = pyo.Var(domain=pyo.Integers, bounds=(0, most))
            model.shelf = pyo.Constraint(expr=shelved(model) <= 59 * model.crates)

        return optmodels.solve(PROBLEM, extend=extend, gap=0)

    assert (crates(5.7).objective, crates(4.7).status) == (6780, "infeasible")


def test_a_least_order_beyond_any_demand_is_proven():
    def least_order(model):
        model.order = pyo.Var(domain=pyo.Binary)
        model.most = pyo.Constraint(expr=model.buy["P6"] <= 60 * model.order)
        model.least = pyo.Constraint(expr=model.buy["P6"] >= 40 * model.order)

    limit = {"fleets.B.max_backorders": 0.2}
    result = optmodels.solve(PROBLEM, extend=least_order, set=limit)
    pinned = optmodels.solve(PROBLEM, set=limit | {"parts.P6.min_stock": 41}, gap=0)
    assert (result.status, result.objective) == ("optimal", pinned.objective)


@pytest.mark.parametrize("far", [5, 1e4, None])
def test_a_variable_that_only_stands_for_a_measure_changes_nothing(far):
    def through_variables(model):
        model.v = pyo.Var(model.parts, bounds=(0, far))
        model.served = pyo.Constraint(model.parts, rule=lambda m, p: m.v[p] <= 3 * m.fill_rate[p])
        model.total_cost.expr -= 50 * sum(model.v.values())

    def directly(model):
        model.total_cost.expr -= 150 * sum(model.fill_rate.values())

    one, other = (optmodels.solve(PROBLEM, extend=f, gap=0) for f in (through_variables, directly))
    assert (one.status, one.objective) == ("optimal", pytest.approx(other.objective, rel=1e-7))


def odd(model):
    model.harmless = pyo.Constraint(expr=shelved(model) <= 10_000)
    model.odd = pyo.Constraint(expr=2 * model.stock["P1"] == 11)
    model.stock["P1"].setub(9)


@pytest.mark.parametrize(
    ("extend", "name"), [(lambda model: shelf(model, 100), '"shelf"'), (odd, '"odd"')]
)
def test_a_constraint_that_no_plan_meets_is_named(extend, name):
    result = optmodels.solve(PROBLEM, extend=extend, set={"parts.max_stock": 12})
    assert result.status == "infeasible"
    assert name in result.warnings[-1]
    assert "harmless" not in result.warnings[-1]


def pairs(model):
    model.odd = pyo.Constraint(expr=2 * model.stock["P1"] + 2 * model.buy["P2"] == 61)


def pallets(model):
    model.pallets = pyo.Var(domain=pyo.Integers)
    model.odd = pyo.Constraint(expr=2 * model.stock["P1"] + 4 * model.pallets == 61)


@pytest.mark.parametrize("solver", ["highs", "pulp:cbc"])
@pytest.mark.parametrize("odd", [pairs, pallets])
def test_a_constraint_that_only_fractions_meet_is_named_without_a_most_stock(odd, solver):
    def extend(model):
        shelf(model, 10_000)
        odd(model)

    result = optmodels.solve(PROBLEM, extend=extend, solver=solver)
    assert result.status == "infeasible"
    assert '"odd"' in result.warnings[-1]
    assert "shelf" not in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_fill_rate_of_one_is_met_to_the_last_digit():
    """The prices grow without end, and the stock reaches the end of the tables."""

    def at_least(level):
        def extend(model):
            model.always = pyo.Constraint(expr=model.fill_rate["P1"] >= level)

        return optmodels.solve(document("rail"), extend=extend, gap=0.1)

    nearly, wholly = at_least(1 - 1e-12), at_least(1)
    assert wholly.plan[0]["fill_rate"] == 1
    assert wholly.plan[0]["stock"] > nearly.plan[0]["stock"]
    assert at_least(1.001).status == "infeasible"


def adding(name, make):
    return lambda model: model.add_component(name, make(model))


def in_steps(model):
    model.step = pyo.Var(domain=pyo.RangeSet(0, 20, 5))
    model.stepped = pyo.Constraint(expr=model.stock["P1"] == model.step)


def unbounded(model):
    model.gift = pyo.Var()
    model.total_cost.expr += model.gift


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (
            adding("area", lambda m: pyo.Constraint(expr=m.stock["P1"] * m.buy["P2"] <= 9)),
            '"area" is not linear',
        ),
        (
            adding("root", lambda m: pyo.Constraint(expr=pyo.sqrt(m.stock["P1"]) <= 9)),
            '"root" is not linear',
        ),
        (lambda m: m.total_cost.set_value(m.cost["P1"] ** 2), '"total_cost" is not linear'),
        (
            adding("blank", lambda m: pyo.Constraint(expr=math.nan * m.buy["P1"] <= 9)),
            '"blank" has a number',
        ),
        (adding("second", lambda m: pyo.Objective(expr=m.buy["P1"])), "one objective"),
        (lambda m: m.limit["A"].deactivate(), r"changed limit\[A\]"),
        (lambda m: m.del_component("stock"), 'replaced "stock"'),
        (lambda m: m.spares["P1"], "The measures are stock, buy"),
        (lambda m: m.stock["P9"], "P9"),
        (unbounded, "without end"),
        (in_steps, '"step" has a domain with gaps'),
        (lambda m: setattr(m.stock["P1"], "domain", pyo.RangeSet(0, 20, 5)), "domain with gaps"),
        (lambda m: setattr(m.stock["P1"], "bounds", (5, 4)), "no value between"),
        (lambda m: pyo.Constraint(expr=m.stock["P1"] <= 3), "must attach"),
        (adding("policies", lambda m: pyo.Constraint(expr=m.stock["P1"] <= 9)), "keeps the name"),
        (adding("sos", lambda m: pyo.SOSConstraint(var=m.buy, sos=1)), '"sos" is no linear'),
        ("shelf", "must be a function"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(extend, words):
    with pytest.raises(optmodels.OptmodelsError, match=words):
        optmodels.solve(PROBLEM, extend=extend)


@pytest.mark.parametrize(
    ("problem", "method", "extend"),
    [
        (PROBLEM, "per-part", shelf),
        (PROBLEM, "greedy", racks),
        (document("mines"), None, shelf),
        (document("ships"), None, shelf),
        (document("airports"), "isa", shelf),
    ],
)
def test_a_method_or_model_without_a_master_says_so(problem, method, extend):
    with pytest.raises(optmodels.InputError, match=r"cannot take extend|Use column-generation"):
        optmodels.solve(problem, method, extend=extend)


def test_a_row_of_variables_alone_and_a_far_bound_change_nothing():
    def with_a_copy(model):
        racks(model)
        model.twin = pyo.Var(domain=pyo.Integers, bounds=(-(10**6), 10**6))
        model.same = pyo.Constraint(expr=model.twin == model.racks)
        model.total_cost.expr += 55 * (model.twin - model.racks)

    one, other = (optmodels.solve(PROBLEM, extend=f, gap=0) for f in (with_a_copy, racks))
    assert (one.status, one.warnings) == ("optimal", other.warnings)
    assert (one.objective, one.lp_bound) == pytest.approx((other.objective, other.lp_bound))


def test_a_conflict_that_only_whole_policies_have_is_named_by_the_integer_master():
    """A mix of two stocks has these backorders, but no stock does."""
    parts = [{"part": "A", "price": 10, "lead_time": 1, "demand_rate": 1, "max_stock": 4}]

    def between_two_stocks(model):
        model.spare = pyo.Var(bounds=(0, 1))
        model.harmless = pyo.Constraint(expr=model.spare <= 5)
        model.other = pyo.Var(bounds=(0, 0.01))
        model.band = pyo.Constraint(
            expr=model.backorders["A"] + model.other + 0.01 * model.spare == 0.25
        )

    result = optmodels.solve(parts, set={"max_backorders": 2}, extend=between_two_stocks)
    assert result.warnings[-1] == 'No plan meets the constraint "band". Relax it.'
