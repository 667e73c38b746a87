"""The holdout test's noise, and the lots in which it counts bulk parts."""

import numpy as np
import pytest

from evaluators.demand.fitting import from_moments
from evaluators.demand.holdout import holdout_test
from evaluators.demand.lead_time import Scrap
from evaluators.demand.lots import in_lots, lot_sizes
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import Scenarios
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.performance import evaluate


def test_a_right_fit_is_hardly_ever_refuted_and_a_doubled_demand_always():
    random, ones = np.random.default_rng(0), np.ones(20)
    rates, refuted = random.uniform(1, 5, 20), {1: [], 2: []}
    for factor, count in ((1, 100), (2, 10)):
        for _ in range(count):
            history = 1.0 * random.poisson(factor * rates[:, None], (20, 30))
            curve = holdout_test(from_moments(rates, rates), history, 20, 2 * ones, ones).curve()
            refuted[factor] += [curve.at(share).refutes() for share in (0.2, 0.02, 0.002)]
    assert np.mean(refuted[1]) <= 0.01
    assert all(refuted[2])


@pytest.mark.parametrize(
    "demand",
    [
        from_moments(np.array([1000.0]), np.array([5e6])),
        Demand.of_scenarios(Scenarios(*np.array([[[0.6, 0.4]], [[500, 1800]], [[2000, 3000]]]))),
    ],
)
def test_lots_overstate_the_backorders_by_under_a_few_percent(demand):
    time = np.array([3.0])
    lots = lot_sizes(demand, time)
    assert lots[0] >= 4

    def backorders(demand, stock):
        parts = RepairableParts(demand, time, 0 * time, Scrap.none(1))
        return evaluate(parts, np.array([[stock, 0, 0]])).backorders[0]

    for stock in (100, 1000, 4000):
        by_unit = backorders(demand, stock * int(lots[0]))
        assert by_unit <= lots[0] * backorders(in_lots(demand, lots), stock) <= 1.03 * by_unit
