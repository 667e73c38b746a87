"""The mean and variance of a part's future demand in one period, from its past.

`sample_moments` takes the sample's moments for the true ones. A plan that is optimised on them
understocks the parts whose few demands happened to be small, and misses its target.
`predictive_moments` allows for that. It splits demand into occurrence and size as Croston does,
shrinks each towards the other parts' by empirical Bayes, and adds the estimation error to the
variance.

A history has one row per part, oldest period first, and NaN where a period was not observed. Every
part has been observed at least once.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.demand.fitting import excess_growth

UNSEEN_TAIL = 5.0
"""After k demands, the variance beyond Poisson is widened by 1 + UNSEEN_TAIL / (k + 1).

What is unknown about a part makes its tail heavier than the on/off fit's at the same variance.
"""
DISPERSION_PRIOR = 3.0
"""The pooled dispersion of sizes weighs as much as this many demands of a slow mover."""
MOST_SHRINKAGE = 1.0
"""An estimate is shrunk by at most this many standard errors."""
FEWEST_POOLED = 30
"""With fewer parts, no price effect, decay or demand of an undemanded part is estimated."""
HALF_LIVES = (np.inf, 1.0, 0.5, 0.25, 0.125)
"""The candidate half-lives of a period's weight, as shares of the history's length."""
CAP_MULTIPLE, CAP_MARGIN = 3, 5
"""A history supports a stock of this multiple of all its demand, plus this margin. A larger stock
rests on the fitted tail alone. Tighter caps put usual targets out of reach on real histories."""
CAP_RULE = f"{CAP_MULTIPLE} times all its demand seen, plus {CAP_MARGIN}"


@dataclass(frozen=True)
class _Estimate:
    mean: Floats
    relative_variance: Floats
    """The variance of the estimate over its square."""


def unseen_as_quiet(history: Floats) -> Floats:
    """Give zero demand to each part that was never observed."""
    unseen = np.isnan(history).all(axis=1, keepdims=True)
    return np.where(unseen, 0.0, history) if unseen.any() else history


def stock_cap(demand_seen: Floats) -> Floats:
    """The largest stock that a history with this total demand supports."""
    return np.floor(CAP_MULTIPLE * demand_seen + CAP_MARGIN + 1e-9)


def sample_moments(history: Floats) -> tuple[Floats, Floats]:
    """Each part's mean and sample variance; one period has no variance."""
    periods = (history == history).sum(axis=1)
    total, squares = _sums(history)
    return total / periods, (periods * squares - total**2) / periods / np.maximum(periods - 1, 1)


def predictive_moments(history: Floats, lead_time: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The moments per period whose on/off fit has the predicted moments over the lead time.

    With a chance p of demand in a period, sizes of mean z and variance v, and a relative
    variance d of the estimate of p z, demand in L periods has

        mean L p z,   variance L (p (v + z^2) - (p z)^2) + L^2 (p z)^2 d.

    The lead time is in periods.
    """
    seen, demanded = history == history, history > 0
    demands = demanded.sum(axis=1).astype(float)
    if not demands.any():
        return np.zeros(len(history)), np.zeros(len(history))
    is_pooled = np.count_nonzero(demands) >= FEWEST_POOLED
    half_life = _best_half_life(demanded, seen) if is_pooled else np.inf
    chance = _demand_probability(demanded, seen, half_life)
    total, squares = _sums(history)
    own_size = np.maximum(total / np.maximum(demands, 1), 1)
    dispersion = _size_dispersion(own_size, squares, demands, chance.mean)
    size = _demand_size(own_size, dispersion, demands, price if is_pooled else np.ones_like(price))

    mean = chance.mean * size.mean * (is_pooled | (demands > 0))
    variance = mean * (dispersion * (size.mean - 1) + size.mean - mean)
    variance *= 1 + size.relative_variance
    relative_variance = (1 + chance.relative_variance) * (1 + size.relative_variance) - 1
    span = np.maximum(lead_time, 1)
    excess = np.maximum(span * (variance - mean) + (span * mean) ** 2 * relative_variance, 0)
    excess *= 1 + UNSEEN_TAIL / (demands + 1)
    return mean, mean + excess * excess_growth(np.ones(1)) / excess_growth(span)


def _sums(history: Floats) -> tuple[Floats, Floats]:
    """Return each part's sum of quantities, and sum of their squares."""
    quantities = np.fmax(history, 0)
    return quantities.sum(axis=1), np.einsum("ij,ij->i", quantities, quantities)


def _demand_probability(demanded: Flags, seen: Flags, half_life: float) -> _Estimate:
    """Estimate the probability of demand in a period, under a beta prior fitted to all parts."""
    weights = 0.5 ** (np.arange(seen.shape[1])[::-1] / half_life)
    evidence = np.maximum(np.einsum("ij,j->i", seen, weights), 1e-9)
    periods = evidence**2 / np.maximum(np.einsum("ij,j->i", seen, weights**2), 1e-18)
    own = np.einsum("ij,j->i", demanded, weights) / evidence

    common = own.mean()
    between = own.var() - (own * (1 - own) / np.maximum(periods - 1, 1)).mean()
    strength = common * (1 - common) / max(between, 1e-9) - 1 if len(own) > 1 else 0.0
    strength = float(np.clip(strength, 0.1, max(periods.mean(), 0.1)))
    shrunk = (own * periods + common * strength) / (periods + strength)
    reach = MOST_SHRINKAGE * np.sqrt((own * (1 - own) + 1 / periods) / periods)
    mean = np.clip(shrunk, own - reach, own + reach).clip(1e-12, 1)
    return _Estimate(mean, (1 - mean) / mean / (evidence + strength + 1))


def _best_half_life(demanded: Flags, seen: Flags) -> float:
    """Choose the half-life that best forecasts the last quarter of the history."""
    length = seen.shape[1]
    cut = length - length // 4
    known = seen[:, :cut].any(axis=1) & seen[:, cut:].any(axis=1)
    if not known.any():
        return np.inf
    demanded, seen = demanded[known], seen[known]
    later = demanded[:, cut:].sum(axis=1) / seen[:, cut:].sum(axis=1)

    def error(half_life: float) -> float:
        forecast = _demand_probability(demanded[:, :cut], seen[:, :cut], half_life).mean
        return float(((forecast - later) ** 2).sum())

    return min((share * length for share in HALF_LIVES), key=error)


def _size_dispersion(size: Floats, squares: Floats, demands: Floats, chance: Floats) -> Floats:
    """The variance of a demand's size over z (z - 1), which is 1 for geometric sizes."""
    freedom = np.where(size > 1, demands - 1, 0)
    own = (squares - demands * size**2) / np.maximum(size * (size - 1), 1e-9) * (freedom > 0)
    common = own.sum() / freedom.sum() if freedom.any() else 1.0
    weight = DISPERSION_PRIOR * (1 - chance) + 1e-9
    return np.maximum((own + weight * common) / (freedom + weight), 0)


def _demand_size(own: Floats, dispersion: Floats, demands: Floats, price: Floats) -> _Estimate:
    """The mean size of a demand, under a lognormal prior that depends on the price."""
    known = demands > 0
    count = np.maximum(demands, 1)
    noise = np.log1p(dispersion * (1 - 1 / (own + 1 / count)) / count)
    level = np.log(own) + noise / 2
    usual = _prior_log_size(level, known, price)

    between = max(float(((level - usual) ** 2 - noise)[known].mean()), 0.01)
    between += noise[known].mean() / known.sum()
    shrinkage = np.where(known, noise / (noise + between), 1)
    reach = np.where(known, MOST_SHRINKAGE * np.sqrt(noise), np.inf)
    level += np.clip(shrinkage * (usual - level), -reach, reach)
    return _Estimate(np.exp(level + shrinkage * between / 2), np.expm1(shrinkage * between))


def _prior_log_size(level: Floats, known: Flags, price: Floats) -> Floats:
    """Regress log size on log price, since cheap parts are drawn in larger quantities."""
    usual = np.full(len(level), level[known].mean())
    priced = price > 0
    log_price = np.log(price[known & priced])
    if len(log_price) >= FEWEST_POOLED and np.ptp(log_price) > 1e-6:
        slope, intercept = np.polyfit(log_price, level[known & priced], 1)
        within = np.log(price[priced]).clip(log_price.min(), log_price.max())
        usual[priced] = intercept + slope * within
    return np.maximum(usual, 0)
