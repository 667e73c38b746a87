"""What `evaluators` exports, against closed forms, enumeration and the models of `optmodels`."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import evaluators
import optmodels
from evaluators.toolkit.demand import DemandProcess
from evaluators.toolkit.dual_index import DualIndexEvaluator

BURSTY = DemandProcess([0.2, 1.5], [[-0.05, 0.05], [0.2, -0.2]])


def test_little_is_exported():
    assert dir(evaluators) == [
        *("ClosedLoopEvaluator", "DemandProcess", "DualIndexEvaluator", "EchelonEvaluator"),
        *("PoolingEvaluator", "fit_history", "fit_maintenance", "fit_moments"),
    ]


@pytest.mark.parametrize(("thresholds", "lead_time"), [(None, 5), (0, 2)])
def test_dual_index_with_one_kind_of_repair_is_palms_theorem(thresholds, lead_time):
    found, law = (
        DualIndexEvaluator(0.8, 5, 2).evaluate(4, thresholds),
        stats.poisson(0.8 * lead_time),
    )
    assert found.backorders == pytest.approx(law.sf(np.arange(4, 99)).sum())
    assert found.fill_rate == pytest.approx(law.cdf(3))
    assert found.expedited_rate == pytest.approx(0.8 * (thresholds == 0))


@pytest.mark.parametrize("up_to_stock", [False, True])
@pytest.mark.parametrize(("stock", "expediting_cost"), [(0, 1), (3, 4), (6, 1), (3, 1e4), (3, 0)])
def test_dual_index_value_iteration_finds_the_best_of_all_thresholds(
    stock, expediting_cost, up_to_stock
):
    part = DualIndexEvaluator(BURSTY, 3, 1)
    policy = part.value_iteration(stock, 10, expediting_cost, up_to_stock=up_to_stock)
    levels = range(stock + 1) if up_to_stock else [*range(9), None]
    found = [part.evaluate(stock, rule) for rule in product(levels, repeat=2)]
    least = min(10 * each.backorders + expediting_cost * each.expedited_rate for each in found)
    assert policy.cost == pytest.approx(least, rel=1e-6)


def test_dual_index_relative_values_solve_the_optimality_equation():
    part = DualIndexEvaluator(0.9, 3, 1)
    policy = part.value_iteration(4, backorder_cost=10, expediting_cost=3)
    values = policy.relative_values[:, 0]
    for waiting in range(8):
        short = stats.poisson(0.9).sf(np.arange(4 - waiting, 99)).sum()
        arrival = 0.9 * min(values[waiting + 1] - values[waiting], 3)
        release = waiting / 2 * (values[waiting - 1] - values[waiting])
        assert 10 * short + arrival + release == pytest.approx(policy.cost, rel=1e-6)
    assert (values[0], policy.thresholds) == (0, (int(np.argmax(np.diff(values) > 3)),))
    assert policy.sweeps > 1


def test_the_fits_have_the_moments_that_they_are_given():
    fitted = evaluators.fit_moments(2, 9, period=4)
    assert (fitted.mean_rate, fitted.variance(4)) == pytest.approx((0.5, 9))
    past = [0, 0, 7, 1, 0, 4]
    assert evaluators.fit_history(past).variance() == pytest.approx(np.var(past, ddof=1))
    overhauled = evaluators.fit_maintenance(50, mtbf=100, interval=200, duration=25, phases=3)
    assert overhauled.mean_rate == pytest.approx(50 / 100 + 50 / 225)


def test_pooling_blocks_as_erlang_says():
    pool = evaluators.PoolingEvaluator([0.1, 0.3], 5, [[0, 1], [1, 0]], stockout="emergency")
    found = pool.evaluate([0, 2])
    assert found.blocking == pytest.approx(2 / (1 + 2 + 2))
    assert found.wait == pytest.approx(0.4 * 5 + 0.25 * 0.6 * 1)
    assert found.served == pytest.approx(np.array([[0, 0], [0.6, 0.6]]))


def test_closed_loop_of_one_machine_without_spares_alternates():
    for name in ("exact", "product-form"):
        loop = evaluators.ClosedLoopEvaluator([1], 1, 4, 1.0, 9, evaluator=name)
        assert loop.evaluate(0).availability == pytest.approx(4 / 5)


def test_echelon_agrees_with_the_model():
    sites = [{"site": "D"}, {"site": "A", "parent": "D", "systems": 3, "ship_time": 4}]
    parts = [{"part": "P", "price": 1, "mtbf": 50, "repair_time": 20, "quantity": 2}]
    plan = [{"part": "P", "site": "D", "stock": 2}, {"part": "P", "site": "A", "stock": 1}]
    result = optmodels.evaluate(
        {"settings": {"model": "echelon"}, "sites": sites, "parts": parts}, plan
    )
    found = evaluators.EchelonEvaluator([3], 4, [50], 20, quantity=2).evaluate([[2, 1]])
    assert found.backorders[0] == pytest.approx([row["backorders"] for row in result.plan])
    assert found.backorders[0, 0] == pytest.approx(stats.poisson(2.4).sf(np.arange(2, 99)).sum())


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: DemandProcess([1, 2]), "need a generator"),
        (lambda: DemandProcess([1, 2], [[-1, 2], [1, -1]]), "add up to 0"),
        (lambda: DemandProcess([1, 2], [[0, 0], [1, -1]]), "every state"),
        (lambda: DemandProcess(-1), "rates must be at least 0"),
        (lambda: DualIndexEvaluator("1", 2), "demand must be a number"),
        (lambda: DualIndexEvaluator(1, 2, 3), "at most 2"),
        (lambda: DualIndexEvaluator(1e9, 2), "peak demand"),
        (
            lambda: DualIndexEvaluator(BURSTY, 2, 1).evaluate(3, [1]),
            "thresholds must be a list of 2",
        ),
        (lambda: DualIndexEvaluator(1, 2).evaluate(1.5), "stock must be whole"),
        (lambda: DualIndexEvaluator(1, 2).value_iteration(1, 1, 1), "nothing to decide"),
        (lambda: evaluators.fit_moments(np.nan, 1), "mean"),
        (lambda: evaluators.fit_history([]), "quantities"),
        (lambda: evaluators.PoolingEvaluator([1, 1], 1, [[0, 1]]), "2 by 2"),
        (lambda: evaluators.PoolingEvaluator([1], 1, 0, evaluator="guess"), "one of auto"),
        (lambda: evaluators.ClosedLoopEvaluator([1], 1, 1, 1.5, 1), "local_repair"),
        (lambda: evaluators.EchelonEvaluator([1], 1, [9], 1).evaluate([1, 2, 3]), "1 by 2"),
    ],
)
def test_numbers_are_checked(make, words):
    with pytest.raises(ValueError, match=words):
        make()
