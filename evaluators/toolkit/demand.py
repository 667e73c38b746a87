"""One part's demand, stated or fitted."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from evaluators import checks
from evaluators.arrays import Floats
from evaluators.demand.fitting import count_variance, from_maintenance, from_moments
from evaluators.demand.history import sample_moments
from evaluators.demand.markov import mean_rates
from evaluators.demand.process import Demand

MOST_STATES = 32


class DemandProcess:
    """Poisson demand whose rate is that of the state which a Markov chain is in.

    `rates` has one for each state, or is one number for plain Poisson demand. `generator[y][z]` is
    the rate of switching from y to z, and each of its rows adds up to 0.
    """

    def __init__(self, rates: ArrayLike, generator: ArrayLike | None = None) -> None:
        self.rates: Floats = checks.numbers(
            "rates", [rates] if np.isscalar(rates) else rates, (None,)
        )
        states = len(self.rates)
        if states > MOST_STATES:
            raise ValueError(f"There may be {MOST_STATES} states, not {states}.")
        if generator is None and states > 1:
            raise ValueError("Several rates need a generator, which says how the states switch.")
        given = checks.numbers(
            "generator", 0 if generator is None else generator, (states, states), least=-np.inf
        )
        switching = given - np.diag(np.diag(given))
        leaving = switching.sum(axis=1)
        if np.any(switching < 0) or not np.allclose(leaving, -np.diag(given), rtol=1e-6, atol=0):
            raise ValueError(
                "Each row of generator must add up to 0, with only its diagonal negative."
            )
        if connected_components(switching > 0, connection="strong")[0] > 1:
            raise ValueError("generator must lead from every state to every other.")
        self.generator: Floats = switching - np.diag(leaving)

    def __repr__(self) -> str:
        return f"DemandProcess({self.rates.tolist()}, {self.generator.tolist()})"

    @property
    def mean_rate(self) -> float:
        return float(mean_rates(as_demand(self))[0])

    def variance(self, period: float = 1.0) -> float:
        """The variance of the demand in a period of this length."""
        return float(
            count_variance(as_demand(self, checks.number("period", period, positive=True)))[0]
        )


def as_demand(process: DemandProcess, unit: float = 1.0) -> Demand:
    """Convert to the internal form, in which `unit` is the new unit of time."""
    states = np.array([len(process.rates)])
    return Demand(states, process.rates * unit, process.generator.ravel() * unit)


def fit_moments(mean: float, variance: float, period: float = 1.0) -> DemandProcess:
    """Demand that is off or on, with this mean and variance in one period (Arts, Proposition 1).

    No such demand has a variance below its mean; one that is given is raised to it.
    """
    means, variances = checks.numbers("mean", mean), checks.numbers("variance", variance)
    length = checks.number("period", period, positive=True)
    return _process(from_moments(means[None], variances[None], length))


def fit_history(quantities: ArrayLike, period: float = 1.0) -> DemandProcess:
    """`fit_moments` on the mean and the sample variance of the demand in past periods."""
    mean, variance = sample_moments(checks.numbers("quantities", quantities, (None,))[None])
    return fit_moments(mean[0], max(variance[0], 0.0), period)


def fit_maintenance(
    installed: float, mtbf: float, interval: float, duration: float, phases: int = 1
) -> DemandProcess:
    """Random failures, and an overhaul that replaces all installed parts (Arts, section 3.3).

    An overhaul lasts `duration`, and comes after an Erlang time of so many `phases`, whose mean is
    `interval`. It is the last state.
    """
    terms = {"installed": installed, "mtbf": mtbf, "interval": interval, "duration": duration}
    given = [np.array([checks.number(*each, positive=True)]) for each in terms.items()]
    checks.number("phases", phases, most=MOST_STATES - 1)
    calm = checks.counts("phases", phases, least=1)[None]
    return _process(from_maintenance(given[0], given[1], given[2], given[3], calm))


def _process(demand: Demand) -> DemandProcess:
    return DemandProcess(demand.rates, demand.generators.reshape(len(demand.rates), -1))
