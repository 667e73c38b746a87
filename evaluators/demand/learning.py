"""Each part's demand scenarios, from a mixture regression on all parts' histories.

The history is cut at several origins. A *case* is a part's features at an origin, with its demand
in one later lead time. One scenario is the `predictive` fit. The others scale that fit's rate and
order size, by factors whose logarithms are linear in the features. The weights w solve

    maximise  the sum over cases of log(the sum over scenarios s of CHANCES[s] P(demand | s, w))
              - (w - w0)' penalty (w - w0) / 2,

where the ridge penalty keeps them near the first guess w0, and alike between scenarios.

The constants were chosen on splits within the periods that docs/benchmarks.md lets a fit see.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.features import PartFeatures, describe
from evaluators.demand.history import unseen_as_quiet
from evaluators.demand.scenarios import SHAPE, Scenarios, orders_per_unit

FEWEST_PARTS, FEWEST_PERIODS = 200, 12
"""Learning needs this many parts that were ever demanded, and this many periods."""
EMPTY_PERIOD_SHARE = 0.2
"""A period is nearly empty if it has fewer demanded parts than this share of the usual."""
CHANCES = np.array([0.47, 0.31, 0.07, 0.15])
"""The probabilities of a quiet future, a busy one, a surprise, and the `predictive` fit."""
FIRST_GUESS = np.array([[-0.83, 0.27, 1.26], [-1.35, -0.01, 1.21]])
"""The logarithms of the factors on the rate and on the size, before any learning."""
PENALTIES = (3.0, 5.0, 30.0)
"""The ridge penalties on the intercepts, on the features' weights, and on the differences of those
weights between scenarios."""
OUTLIERS = 1e-5
"""The weight of a heavy-tailed component, which keeps one extreme case from distorting the fit."""
ORIGINS = np.linspace(0.5, 0.9, 8)
"""Where the history is cut, as shares of its length."""
TRUSTED_QUANTILE = 0.99
"""Features are shrunk if they lie further from the mean than this share of the cases."""
SHORTENED_SHARE = 0.15
"""If some parts have short histories, this share of the cases is given histories as short."""
MOST_PARTS, MOST_CASES, MOST_REPEATS = 10_000, 24_000, 3
MOST_STEPS, SMALL_GAIN = 40, 1e-4
"""The search ends after two steps that each gain less log-likelihood for each case."""
_STEP = 1e-4


def true_start(history: Floats) -> int:
    """Find the first period that is not nearly empty.

    Earlier periods only show that records began late. Learning from them would predict that every
    quiet part becomes active.
    """
    busy = (history > 0).sum(axis=0)
    ranked = np.sort(busy)
    usual = ranked[np.searchsorted(ranked.cumsum(), ranked.sum() / 2)]
    return int(np.argmax(busy >= EMPTY_PERIOD_SHARE * usual))


def can_learn(history: Floats) -> bool:
    history = history[:, true_start(history) :]
    demanded = np.count_nonzero((history > 0).any(axis=1))
    return bool(history.shape[1] >= FEWEST_PERIODS and demanded >= FEWEST_PARTS)


def learned_scenarios(
    history: Floats, lead_time: Floats, price: Floats, spread: Spread = map
) -> Scenarios:
    """Time is in periods. A lead time below one period has fewer orders, not smaller ones."""
    from threadpoolctl import threadpool_limits

    # On a busy machine, BLAS threads that wait for each other take five times as long.
    with threadpool_limits(1, "blas"):
        return _learned(history, lead_time, price, spread)


def _learned(history: Floats, lead_time: Floats, price: Floats, spread: Spread) -> Scenarios:
    history = unseen_as_quiet(history[:, true_start(history) :])
    span, some = np.maximum(lead_time, 1), sample_of(history, lead_time, price, MOST_PARTS)
    cases, demand = _cases(history[some], span[some], price[some])
    now, known = describe(history, span, price, spread), cases.features
    logs = np.broadcast_to(FIRST_GUESS, (len(span), *FIRST_GUESS.shape))
    if len(demand):
        centre = known.mean(axis=0)
        weights = _Likelihood(cases._replace(features=known - centre), demand).most_likely()
        inputs = _shrink_outliers(now.features - centre, known - centre)
        logs = np.tensordot(inputs, weights[1:], 1) + weights[0]
    means = np.column_stack([_means(now, logs[:, 0]), now.mean])
    sizes = np.column_stack([_sizes(now, logs[:, 1]), now.size])
    return Scenarios(np.tile(CHANCES, (len(span), 1)), means / span[:, None], sizes)


def _shrink_outliers(features: Floats, known: Floats) -> Floats:
    """Move features with a large Mahalanobis distance towards the mean case, which is 0.

    Weights that were learned on slow movers would otherwise extrapolate wildly to a steady one.
    """
    features = features.clip(known.min(axis=0), known.max(axis=0))
    covariance = known.T @ known / len(known) + 1e-3 * np.eye(known.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    own, theirs = (((each @ whitening) ** 2).sum(axis=1) + 1e-9 for each in (features, known))
    return features * np.minimum(np.quantile(theirs, TRUSTED_QUANTILE) / own, 1)[:, None]


def sample_of(history: Floats, lead_time: Floats, price: Floats, most: int) -> Ints:
    """Sample up to `most` parts, in a way that does not depend on the order of the rows."""
    random, mark = np.random.default_rng(0), np.zeros(len(history))
    for period in history.T:
        mark += np.fmax(period, -1) * random.random()
    return np.lexsort([price, lead_time, mark])[random.permutation(len(history))[:most]]


def _cases(history: Floats, lead_time: Floats, price: Floats) -> tuple[PartFeatures, Floats]:
    """Return the cases' features and demands. A lead time is rounded to whole periods, and cut to
    those that follow the origin."""
    length, random, found = history.shape[1], np.random.default_rng(0), []
    before = np.zeros((2, len(history), length + 1))
    before[:, :, 1:] = np.cumsum([np.fmax(history, 0), np.isnan(history)], axis=2)
    ages = length - before[1, :, -1]
    origins = np.unique((ORIGINS * length).astype(int)).tolist()
    for origin in origins:
        if not len(parts := np.flatnonzero(before[1, :, origin] < origin)):
            continue
        window = np.minimum(np.round(lead_time[parts]), length - origin).astype(int)
        past = _with_shortened_histories(history[parts, :origin], ages[ages < origin / 2], random)
        described = describe(past, 1.0 * window, price[parts])
        count = min(MOST_CASES // len(origins), MOST_REPEATS * len(parts))
        rows = np.resize(random.permutation(len(parts)), count)
        start = origin + random.integers(length - origin - window[rows] + 1)
        demand, gaps = before[:, parts[rows], start + window[rows]] - before[:, parts[rows], start]
        found.append([*(column[rows[gaps == 0]] for column in described), demand[gaps == 0]])
    if not found:
        return PartFeatures(*np.zeros((3, 0))), np.zeros(0)
    *columns, demand = map(np.concatenate, zip(*found, strict=True))
    return PartFeatures(*columns), demand


def _with_shortened_histories(past: Floats, ages: Floats, random: np.random.Generator) -> Floats:
    """Cut some histories to the `ages` of the newest parts, so that the fit also learns those."""
    if not len(ages):
        return past
    is_cut = random.random(len(past)) < SHORTENED_SHARE
    kept = np.where(is_cut, random.choice(ages, len(past)), np.inf)
    to_come = (past == past)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.where(to_come > kept[:, None], np.nan, past)


def _means(parts: PartFeatures, logs: Floats) -> Floats:
    return np.asarray(parts.mean[:, None] * np.exp(logs.clip(-12, 5)))


def _sizes(parts: PartFeatures, logs: Floats) -> Floats:
    """The scenarios' order sizes, under a soft cap that lightens the tail of large orders.

    Without the cap, a plan buys cheap parts by the thousand against an order that nobody has seen.
    """
    usual = 1 + parts.size[:, None]
    wanted, cap = parts.size[:, None] * np.exp(logs.clip(-20, 20)), 1.5 * usual + 20 * usual**0.25
    return np.asarray(0.02 + wanted * cap / (wanted + cap))


class _Iterate(NamedTuple):
    weights: Floats
    """By feature, the constant first; then for the rate or the size; then by scenario."""
    loss: float
    logs: Floats
    each: Floats
    """By case and scenario, the log-probability of the observed demand."""
    total: Floats
    """By case, that probability over all scenarios."""


class _Likelihood:
    def __init__(self, cases: PartFeatures, demand: Floats) -> None:
        self._cases, self._demand = cases, demand
        self._inputs = np.column_stack([np.ones(len(demand)), cases.features])
        self._start = np.zeros((self._inputs.shape[1], *FIRST_GUESS.shape))
        self._start[0] = FIRST_GUESS
        each, count = np.eye(FIRST_GUESS.size), FIRST_GUESS.shape[1]
        unlike = np.kron(np.eye(2), np.eye(count) - 1 / count)
        self._penalty = np.kron(
            np.eye(len(self._start)), PENALTIES[1] * each + PENALTIES[2] * unlike
        )
        self._penalty[: len(each), : len(each)] = PENALTIES[0] * each
        predictive = _log_probability(demand, cases.mean[:, None], cases.size[:, None])[:, 0]
        self._fixed = CHANCES[-1] * np.exp(predictive) + OUTLIERS / (demand + 1) / (demand + 2)

    def most_likely(self) -> Floats:
        """Maximise by damped Newton steps, with the scores' outer products as the Hessian."""
        count = len(self._demand)
        iterate, damping, small_gains = self._iterate(self._start), 0.01 * count, 0
        for _ in range(MOST_STEPS):
            scores = (self._inputs[:, :, None] * self._scores(iterate)[:, None]).reshape(count, -1)
            ascent = scores.sum(axis=0) - self._penalty @ (iterate.weights - self._start).ravel()
            curvature, loss = scores.T @ scores + self._penalty, iterate.loss
            for _ in range(8):
                step = np.linalg.solve(curvature + damping * np.eye(len(ascent)), ascent)
                new = self._iterate(iterate.weights + step.reshape(-1, *FIRST_GUESS.shape))
                if new.loss < loss:
                    iterate, damping = new, damping / 4
                    break
                damping *= 6
            small_gains = small_gains + 1 if loss - iterate.loss < SMALL_GAIN * count else 0
            if small_gains == 2:
                break
        return iterate.weights

    def _iterate(self, weights: Floats) -> _Iterate:
        logs, moved = np.tensordot(self._inputs, weights, 1), (weights - self._start).ravel()
        each = self._each(logs[:, 0], logs[:, 1])
        total = np.exp(each) @ CHANCES[:-1] + self._fixed
        loss = moved @ self._penalty @ moved / 2 - np.log(total).sum()
        return _Iterate(weights, float(loss), logs, each, total)

    def _each(self, rates: Floats, sizes: Floats) -> Floats:
        return _log_probability(
            self._demand, _means(self._cases, rates), _sizes(self._cases, sizes)
        )

    def _scores(self, iterate: _Iterate) -> Floats:
        """The gradient of each case's log-likelihood in its own `logs`, by finite differences."""
        rates, sizes = iterate.logs[:, 0], iterate.logs[:, 1]
        share = np.exp(iterate.each) * CHANCES[:-1] / iterate.total[:, None]
        moved = self._each(rates + _STEP, sizes), self._each(rates, sizes + _STEP)
        return np.hstack([share * (each - iterate.each) / _STEP for each in moved])


def _log_probability(demand: Floats, means: Floats, sizes: Floats) -> Floats:
    """The log-probability of each case's demand, by scenario.

    It is exact for zero demand. Positive demand is approximated as 1 plus a negative binomial count
    with the right mean and variance. That approximation is used only in learning.
    """
    from scipy.special import gammaln

    found, some = -means * orders_per_unit(sizes), np.flatnonzero(demand)
    more, chance = demand[some, None] - 1, -np.expm1(found[some])
    mean = means[some] / chance
    variance = mean * (1 + sizes[some] * (1 + 1 / SHAPE)) - mean**2 * (1 - chance)
    mean = np.maximum(mean - 1, 1e-9)
    shape = mean**2 / np.maximum(variance - mean, 1e-6 * mean**2)
    ways = gammaln(more + shape) - gammaln(shape) - gammaln(more + 1)
    found[some] = (
        np.log(chance) + ways - shape * np.log1p(mean / shape) - more * np.log1p(shape / mean)
    )
    return found
