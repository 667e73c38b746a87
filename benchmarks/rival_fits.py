"""Published forecasts of lead-time demand, as fits that the `fleet` optimiser can take.

Syntetos and Boylan, "The accuracy of intermittent demand estimates"; and Willemain, Smart and
Schwarz, "A new approach to forecasting intermittent demand for service parts inventories".
Each gives P(demand >= k) for k = 0, 1, ... for every part. Lead times are whole periods.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from scipy import stats

from evaluators.demand.process import Demand
from evaluators.demand.scenarios import Scenarios

SMOOTHING, ERROR_SMOOTHING = 0.1, 0.25
DRAWS = 2_000


def syntetos_boylan(history: np.ndarray, lead_time: np.ndarray) -> list[np.ndarray]:
    """A negative binomial law, with the smoothed squared error of the forecasts as its variance."""
    demands = np.maximum((history > 0).sum(axis=1), 1)
    size, interval = history.sum(axis=1) / demands, history.shape[1] / demands
    error, since = history.var(axis=1), np.ones(len(history))
    for period in history.T:
        error += ERROR_SMOOTHING * ((period - (1 - SMOOTHING / 2) * size / interval) ** 2 - error)
        size += SMOOTHING * (period - size) * (period > 0)
        interval += SMOOTHING * (since - interval) * (period > 0)
        since = np.where(period > 0, 1, since + 1)
    means = (1 - SMOOTHING / 2) * size / interval * lead_time
    tails = []
    for mean, variance in zip(means, np.maximum(error * lead_time, 1.05 * means), strict=True):
        law = (mean**2 / (variance - mean), mean / variance) if mean else (1, 1)
        tails.append(stats.nbinom.sf(np.arange(-1, stats.nbinom.isf(1e-10, *law) + 1), *law))
    return tails


def willemain(history: np.ndarray, lead_time: np.ndarray) -> list[np.ndarray]:
    """A Markov chain says which periods have demand. Its sizes are past ones, jittered."""
    random, tails = np.random.default_rng(0), []
    for past, periods in zip(history, lead_time.astype(int), strict=True):
        busy, total = past > 0, np.zeros(DRAWS, int)
        after = [busy[1:][busy[:-1] == was] for was in (False, True)]
        chances = np.array([each.mean() if len(each) else busy.mean() for each in after])
        state = np.full(DRAWS, busy[-1])
        for _ in range(periods * busy.any()):
            state = random.random(DRAWS) < chances[1 * state]
            size = random.choice(past[busy], DRAWS)
            jittered = 1 + np.floor(size + random.normal(size=DRAWS) * np.sqrt(size))
            total += state * np.where(jittered > 0, jittered, size).astype(int)
        tails.append(np.bincount(total)[::-1].cumsum()[::-1] / DRAWS)
    return tails


@contextmanager
def as_the_fit(tails: list[np.ndarray], lead_time: np.ndarray) -> Iterator[None]:
    """Meanwhile every fit gives these laws, and a demand is taken to find the same law before it.

    Each part gets one scenario that reaches as far, and an impossible one that holds its number.
    """
    losses = [np.append(each[:0:-1].cumsum()[::-1], 0) for each in tails]
    rates = np.array([each[0] for each in losses]) / np.maximum(lead_time, 1)
    sizes = np.column_stack([list(map(len, tails)), np.arange(len(tails))]) * 1.0
    scenarios = Scenarios(np.outer(1 + 0 * rates, [1, 0]), np.outer(rates, [1, 0]), sizes)

    def tables(some: Scenarios, *_: object) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        parts = some.sizes[:, 1].astype(int)
        start = np.cumsum([0, *(len(tails[part]) for part in parts)])
        tail, loss = (np.concatenate([each[part] for part in parts]) for each in (tails, losses))
        return start, tail[:, None], loss

    with (
        patch("evaluators.demand.fits.Fits.demand", return_value=Demand.of_scenarios(scenarios)),
        patch("evaluators.demand.scenario_law.scenario_tables", tables),
    ):
        yield
