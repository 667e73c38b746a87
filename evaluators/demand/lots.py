"""Count bulk parts in lots, where a close approximation serves and a table by unit is too long.

A table of demand has a row for each unit, so a part that is drawn by the ten thousand has millions
of rows. Counting it in lots of k units divides them by k. That keeps the mean, and adds k times
the mean to the variance, which is negligible where one burst of demand has hundreds of lots.
"""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.fitting import count_variance
from evaluators.demand.markov import mean_rates
from evaluators.demand.process import Demand

ADDED_VARIANCE = 1 / 500
"""The most that lots may add to the variance of demand in a lead time, as a share of it."""


def lot_sizes(demand: Demand, lead_time: Floats) -> Floats:
    """The whole number of units in each part's lot, which is 1 for all but bulk parts."""
    in_lead_time = replace(
        demand.times(lead_time), generators=demand.generators * lead_time.repeat(demand.states**2)
    )
    mean = mean_rates(in_lead_time)
    dispersion = count_variance(in_lead_time) / np.where(mean > 0, mean, np.inf)
    if (scenarios := demand.scenarios) is not None:
        dispersion = np.where(scenarios.given, scenarios.sizes.min(axis=1), dispersion)
    return np.fmax(np.floor(ADDED_VARIANCE * dispersion), 1)


def in_lots(demand: Demand, lots: Floats) -> Demand:
    """The same demand, counted in lots of these sizes."""
    counted = demand.times(1 / lots)
    if (scenarios := counted.scenarios) is None:
        return counted
    return replace(counted, scenarios=scenarios._replace(sizes=scenarios.sizes / lots[:, None]))
