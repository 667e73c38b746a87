"""Moments from a history, on histories whose true process is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from evaluators.demand.history import predictive_moments, sample_moments


def lumpy(parts, periods, seed=0):
    """Demand in a tenth of the periods, in geometric sizes whose mean differs by part."""
    random = np.random.default_rng(seed)
    size = 1 + random.lognormal(1, 1, (parts, 1))
    demanded = random.random((parts, periods)) < 0.1
    return (demanded * random.geometric(1 / size, (parts, periods))).astype(float), size[:, 0]


def predicted(history, lead_time=1.0, price=1.0):
    each = np.ones(len(history))
    return predictive_moments(history, lead_time * each, price * each)


def test_sample_moments_skip_periods_that_were_not_observed():
    history = np.array([[1, np.nan, 4, 0], [3, np.nan, np.nan, np.nan]])
    mean, variance = sample_moments(history)
    assert mean == pytest.approx([5 / 3, 3])
    assert variance == pytest.approx([np.var([1, 4, 0], ddof=1), 0])


def test_predicted_means_are_closer_to_the_truth_than_sample_means():
    history, size = lumpy(2000, 36)

    def error(mean):
        return np.abs(mean / (0.1 * size) - 1).mean()

    assert error(predicted(history)[0]) < 0.9 * error(sample_moments(history)[0])


def test_a_long_history_gives_its_own_moments():
    """To within a standard error, which is 2.2% after 2,000 demands."""
    history, _ = lumpy(40, 20_000)
    assert np.array(predicted(history)) == pytest.approx(
        np.array(sample_moments(history)), rel=0.03
    )


def test_a_short_history_gets_a_wider_variance_than_a_long_one_like_it():
    year = [0.0, 0, 0, 6, 0, 0, 0, 0, 2, 0, 0, 0]
    short, long = (predicted(np.array([year * years]), lead_time=6)[1] for years in (1, 10))
    assert short > 2 * long


def test_a_steady_fast_mover_keeps_its_rate_among_slow_movers():
    history, _ = lumpy(500, 48)
    history[0] = np.random.default_rng(1).poisson(1000, 48)
    mean, variance = predicted(history)
    assert mean[0] == pytest.approx(1000, rel=0.03)
    assert variance[0] < 0.05 * 1000**2


def test_a_part_never_demanded_gets_demand_only_from_a_crowd():
    history, _ = lumpy(200, 24)
    history[0] = 0
    assert predicted(history)[0][0] > 0
    assert predicted(history[:10])[0][0] == 0


def test_old_periods_fade_where_the_parts_come_and_go():
    history = np.zeros((100, 40))
    history[:50, :20] = history[50:, 20:] = 1
    mean, _ = predicted(history)
    assert mean[0] < 0.2
    assert mean[-1] > 0.8


def test_the_currency_does_not_change_the_fit():
    history, size = lumpy(100, 24)
    in_cents, in_euros = (predicted(history, price=unit / size) for unit in (100, 1))
    assert np.array(in_cents) == pytest.approx(np.array(in_euros))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    arrays(
        float,
        st.tuples(st.sampled_from([1, 2, 35]), st.integers(1, 9)),
        elements=st.sampled_from([0, 1, 2, 500, np.nan]),
    ),
    st.sampled_from([0, 0.5, 30]),
    st.sampled_from([0, 7]),
)
def test_any_history_gets_moments_that_can_be_fitted(history, lead_time, price):
    history[np.isnan(history).all(axis=1)] = 0
    with np.errstate(divide="raise", invalid="raise"):
        mean, variance = predicted(history, lead_time, price)
    assert np.isfinite(variance).all()
    assert (variance >= mean).all()
    assert (mean[(history > 0).any(axis=1)] > 0).all()
