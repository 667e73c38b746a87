"""The learned fit and its trial, on invented histories whose future is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from evaluators.demand.fits import Fits
from evaluators.demand.fitting import from_moments
from evaluators.demand.holdout import BACKORDER_COSTS, holdout_test
from evaluators.demand.learning import learned_scenarios
from tests.histories import drifting


def test_learning_keeps_its_promise_better_and_for_less_on_periods_that_it_never_saw():
    fits = Fits(*drifting(2500, 40), 1.0)
    learned, moments = (
        fits.holdout_test(fit).curve().at(0.04)[0] for fit in ("learned", "moments")
    )
    assert 0.7 < learned < 1.3
    assert moments > 2
    assert fits.saving > 0.02
    assert fits.taken_for("auto") == "learned"


def test_auto_takes_predictive_where_what_was_learned_did_not_last():
    history, lead_time, price = drifting(400, 30)
    history[:, 10:21] *= np.arange(2, 24, 2)
    history[:, 21:] = 0
    fits = Fits(history, lead_time, price, 1.0)
    assert [fits.taken_for(fit) for fit in ("auto", "learned")] == ["predictive", "learned"]


def test_neither_the_order_of_the_rows_nor_the_currency_changes_a_fit():
    history, lead_time, price = drifting(220, 14)
    rows = np.random.default_rng(1).permutation(220)
    first = learned_scenarios(history, lead_time, price).take(rows)
    second = learned_scenarios(history[rows], lead_time[rows], 100 * price[rows])
    assert np.array(second) == pytest.approx(np.array(first), rel=1e-5)


def test_periods_that_were_not_observed_are_not_taken_for_quiet_ones():
    history, lead_time, price = drifting(300, 24)
    history[:2], lead_time[:2], price[:2] = 0, 2.5, 20
    history[:2, -4:] = 6
    history[0, :-4] = np.nan
    new, awoken = learned_scenarios(history, lead_time, price).mean_rates[:2]
    assert 3 < new < 9
    assert awoken < new


def test_a_steady_part_among_slow_movers_keeps_about_its_own_mean():
    history, lead_time, price = drifting(1000, 24)
    history[0] = 6
    assert learned_scenarios(history, lead_time, price).mean_rates[0] == pytest.approx(6, rel=0.3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 12), st.integers(1, 14)),
        elements=st.sampled_from([0, 0, 1, 7, 5e4, np.nan]),
    ),
    st.sampled_from([0, 0.3, 1, 2.5, 400]),
    st.sampled_from([0, 1e-3, 1e7]),
)
def test_any_history_gives_scenarios_that_are_finite(history, lead_time, price):
    history[:, -1], each = np.nan_to_num(history[:, -1]), np.ones(len(history))
    found = learned_scenarios(history, lead_time * each, price * each)
    assert np.isfinite(np.array(found)).all()
    assert (np.array(found) > 0).all()
    assert found.chances.sum(axis=1) == pytest.approx(1)


def test_a_trial_stocks_each_part_to_its_critical_fractile_and_replays_it():
    rates, lead_time, price = np.array([2.0, 0.5]), np.array([1.0, 2.0]), np.array([1.0, 3.0])
    history = np.array([[1, 9, np.nan, 2], [4, 3, 0, 5]])
    trial = holdout_test(from_moments(rates, rates), history, 1, lead_time, price).curve()
    means, units = rates * lead_time, np.arange(60)[:, None]
    for step in (12, 16, 24):
        stock = stats.poisson.isf(price / 2 / BACKORDER_COSTS[step], means)
        promised = (np.maximum(units - stock, 0) * stats.poisson.pmf(units, means)).sum()
        away = zip(([9, 2], [7, 3, 5]), stock, strict=True)
        replayed = sum(np.maximum(np.array(units) - level, 0).mean() for units, level in away)
        assert trial.promised[step] * means.sum() == pytest.approx(promised)
        assert trial.at(trial.promised[step])[0] == pytest.approx(replayed / promised)


def test_a_trial_leaves_out_a_part_whose_demand_in_a_whole_period_is_vast():
    history, lead_time, price = drifting(20, 12, usual_rate=1)
    without = Fits(history[1:], lead_time[1:], price[1:], 1.0).holdout_test("poisson")
    history[0], lead_time[0] = 1e11, 1e-9
    found = Fits(history, lead_time, price, 1.0).holdout_test("poisson")
    assert np.array(found.curve()[:4]) == pytest.approx(np.array(without.curve()[:4]))
