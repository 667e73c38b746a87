"""Each part's scenarios of demand, learned from how the other parts' pasts went on.

The history is cut at several origins. A *case* is a part as it looked at an origin, and its demand
in one later lead time. One scenario is the `predictive` fit. The others scale that fit's rate and
its size of order, by factors whose logarithms are linear in the features. Their coefficients are
the most likely ones for the cases, under a penalty that keeps them small and alike.

The constants were chosen on splits within the periods that docs/benchmarks.md lets a fit see.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.features import Described, describe
from evaluators.demand.history import unseen_as_quiet
from evaluators.demand.scenarios import SHAPE, Scenarios, orders_per_unit

FEWEST_PARTS, FEWEST_PERIODS = 200, 12
"""To learn from: parts that were ever demanded, and the length of the history."""
EMPTY = 0.2
"""Of the parts that are demanded in the period of the median demand."""
CHANCES = np.array([0.47, 0.31, 0.07, 0.15])
"""Of a quiet future, a busy one, a surprise, and the `predictive` fit."""
FIRST_GUESS = np.array([[-0.83, 0.27, 1.26], [-1.35, -0.01, 1.21]])
"""The logarithms of the factors on the rate and on the size, before any learning."""
PENALTIES = (3.0, 5.0, 30.0)
"""On moving from the first guess; on a feature's weight; and on its differing between scenarios."""
OUTLIERS = 1e-5
"""The share of cases that no scenario has to explain. It keeps one freak from stretching all."""
ORIGINS = np.linspace(0.5, 0.9, 8)
"""As shares of the history."""
FAMILIAR = 0.99
"""The share of the cases, nearest to their mean, among which the weights are trusted in full."""
MADE_NEW = 0.15
"""If some parts have short histories, this share of the cases is given histories as short."""
MOST_PARTS, MOST_CASES, MOST_REPEATS = 10_000, 24_000, 3
MOST_STEPS, SMALL_GAIN = 40, 1e-4
"""The search ends after two steps that each gain less log-likelihood for each case."""
_STEP = 1e-4


def true_start(history: Floats) -> int:
    """The first period that is not all but empty. What comes before says only that records began
    late, and to learn from it would be to expect every quiet part to wake."""
    busy = (history > 0).sum(axis=0)
    ranked = np.sort(busy)
    usual = ranked[np.searchsorted(ranked.cumsum(), ranked.sum() / 2)]
    return int(np.argmax(busy >= EMPTY * usual))


def can_learn(history: Floats) -> bool:
    history = history[:, true_start(history) :]
    demanded = np.count_nonzero((history > 0).any(axis=1))
    return bool(history.shape[1] >= FEWEST_PERIODS and demanded >= FEWEST_PARTS)


def learned_scenarios(
    history: Floats, lead_time: Floats, price: Floats, spread: Spread = map
) -> Scenarios:
    """Time is in periods. Orders come whole, so a lead time below one has fewer, not smaller."""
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
        inputs = _drawn_in(now.features - centre, known - centre)
        logs = np.tensordot(inputs, weights[1:], 1) + weights[0]
    means = np.column_stack([_means(now, logs[:, 0]), now.mean])
    sizes = np.column_stack([_sizes(now, logs[:, 1]), now.size])
    return Scenarios(np.tile(CHANCES, (len(span), 1)), means / span[:, None], sizes)


def _drawn_in(features: Floats, known: Floats) -> Floats:
    """A part that is unlike nearly all cases is moved towards the mean case, which is 0.

    Weights that were learned on slow movers would otherwise say wild things of a steady one.
    """
    features = features.clip(known.min(axis=0), known.max(axis=0))
    spread = known.T @ known / len(known) + 1e-3 * np.eye(known.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(spread)).T
    own, theirs = (((each @ whitening) ** 2).sum(axis=1) + 1e-9 for each in (features, known))
    return np.asarray(features * np.minimum(np.quantile(theirs, FAMILIAR) / own, 1)[:, None])


def sample_of(history: Floats, lead_time: Floats, price: Floats, most: int) -> Ints:
    """Some parts, shuffled in a way that does not depend on the order of the rows."""
    random, mark = np.random.default_rng(0), np.zeros(len(history))
    for period in history.T:
        mark += np.fmax(period, -1) * random.random()
    return np.lexsort([price, lead_time, mark])[random.permutation(len(history))[:most]]


def _cases(history: Floats, lead_time: Floats, price: Floats) -> tuple[Described, Floats]:
    """A lead time is rounded to whole periods, and cut to those that follow the origin."""
    length, random, found = history.shape[1], np.random.default_rng(0), []
    before = np.zeros((2, len(history), length + 1))
    before[:, :, 1:] = np.cumsum([np.fmax(history, 0), np.isnan(history)], axis=2)
    ages = length - before[1, :, -1]
    origins = np.unique((ORIGINS * length).astype(int)).tolist()
    for origin in origins:
        if not len(parts := np.flatnonzero(before[1, :, origin] < origin)):
            continue
        window = np.minimum(np.round(lead_time[parts]), length - origin).astype(int)
        past = _some_made_new(history[parts, :origin], ages[ages < origin / 2], random)
        described = describe(past, 1.0 * window, price[parts])
        count = min(MOST_CASES // len(origins), MOST_REPEATS * len(parts))
        rows = np.resize(random.permutation(len(parts)), count)
        start = origin + random.integers(length - origin - window[rows] + 1)
        demand, gaps = before[:, parts[rows], start + window[rows]] - before[:, parts[rows], start]
        found.append([*(column[rows[gaps == 0]] for column in described), demand[gaps == 0]])
    if not found:
        return Described(*np.zeros((3, 0))), np.zeros(0)
    *columns, demand = map(np.concatenate, zip(*found, strict=True))
    return Described(*columns), demand


def _some_made_new(past: Floats, ages: Floats, random: np.random.Generator) -> Floats:
    if not len(ages):
        return past
    kept = np.where(random.random(len(past)) < MADE_NEW, random.choice(ages, len(past)), np.inf)
    to_come = (past == past)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.where(to_come > kept[:, None], np.nan, past)


def _means(parts: Described, logs: Floats) -> Floats:
    return np.asarray(parts.mean[:, None] * np.exp(logs.clip(-12, 5)))


def _sizes(parts: Described, logs: Floats) -> Floats:
    """Under a soft cap, which gives large orders a lighter tail than small ones.

    Without it, a plan buys cheap parts by the thousand against an order that nobody has seen.
    """
    usual = 1 + parts.size[:, None]
    wanted, cap = parts.size[:, None] * np.exp(logs.clip(-20, 20)), 1.5 * usual + 20 * usual**0.25
    return np.asarray(0.02 + wanted * cap / (wanted + cap))


class _Guess(NamedTuple):
    weights: Floats
    """By feature, the constant first; then for the rate or the size; then by scenario."""
    loss: float
    logs: Floats
    each: Floats
    """By case and scenario, the log-probability of what happened."""
    total: Floats
    """By case, that probability over all scenarios."""


class _Likelihood:
    def __init__(self, cases: Described, demand: Floats) -> None:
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
        predictive = _log_chance(demand, cases.mean[:, None], cases.size[:, None])[:, 0]
        self._fixed = CHANCES[-1] * np.exp(predictive) + OUTLIERS / (demand + 1) / (demand + 2)

    def most_likely(self) -> Floats:
        """Damped Newton steps, with the outer products of the cases' slopes as the curvature."""
        count = len(self._demand)
        guess, damping, small_gains = self._guess(self._start), 0.01 * count, 0
        for _ in range(MOST_STEPS):
            slopes = (self._inputs[:, :, None] * self._slopes(guess)[:, None]).reshape(count, -1)
            ascent = slopes.sum(axis=0) - self._penalty @ (guess.weights - self._start).ravel()
            curvature, loss = slopes.T @ slopes + self._penalty, guess.loss
            for _ in range(8):
                step = np.linalg.solve(curvature + damping * np.eye(len(ascent)), ascent)
                if (
                    new := self._guess(guess.weights + step.reshape(-1, *FIRST_GUESS.shape))
                ).loss < loss:
                    guess, damping = new, damping / 4
                    break
                damping *= 6
            small_gains = small_gains + 1 if loss - guess.loss < SMALL_GAIN * count else 0
            if small_gains == 2:
                break
        return guess.weights

    def _guess(self, weights: Floats) -> _Guess:
        logs, moved = np.tensordot(self._inputs, weights, 1), (weights - self._start).ravel()
        each = self._each(logs[:, 0], logs[:, 1])
        total = np.exp(each) @ CHANCES[:-1] + self._fixed
        loss = moved @ self._penalty @ moved / 2 - np.log(total).sum()
        return _Guess(weights, float(loss), logs, each, total)

    def _each(self, rates: Floats, sizes: Floats) -> Floats:
        return _log_chance(self._demand, _means(self._cases, rates), _sizes(self._cases, sizes))

    def _slopes(self, guess: _Guess) -> Floats:
        """Of each case's log-likelihood, in its own `logs`."""
        rates, sizes = guess.logs[:, 0], guess.logs[:, 1]
        share = np.exp(guess.each) * CHANCES[:-1] / guess.total[:, None]
        moved = self._each(rates + _STEP, sizes), self._each(rates, sizes + _STEP)
        return np.hstack([share * (each - guess.each) / _STEP for each in moved])


def _log_chance(demand: Floats, means: Floats, sizes: Floats) -> Floats:
    """Of each case's demand, by scenario. It is exact for no demand. Any other is taken as 1 plus a
    negative binomial count with the right mean and variance, which serves only to learn."""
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
