"""From the history of any model's problem to Markov-modulated demand."""

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.demand.fitting import from_moments
from evaluators.demand.history import predictive_moments, sample_moments
from evaluators.demand.process import Demand
from optmodels.core.problem import History, Problem
from optmodels.core.schema import Column, Kind

FIT_SETTINGS = (
    Column(
        "fit",
        Kind.CHOICE,
        "How a history becomes demand: allowing for what it leaves unknown, "
        "by its mean and variance, or by its mean.",
        default="predictive",
        choices=("predictive", "moments", "poisson"),
    ),
    Column("fit_until", Kind.PERIOD, "The last period of the history that the fit may see."),
)
"""For the schema of a model that has a history."""


def fitted_periods(problem: Problem, history: History) -> int:
    """How many periods, from the oldest, the fit may see."""
    until = problem.settings["fit_until"]
    position = None if until is None else history.position(until)
    return len(history.periods) if position is None else position + 1


def fitted_demand(problem: Problem, which: Flags, lead_time: Floats, price: Floats) -> Demand:
    """Of the marked rows of the main table. One that was never observed was never demanded."""
    history, fit = problem.history, problem.settings["fit"]
    assert history is not None
    past = history.quantities[which, : fitted_periods(problem, history)]
    past[np.isnan(past).all(axis=1)] = 0
    if fit == "predictive":
        periods = lead_time[which] / history.period_length
        mean, variance = predictive_moments(past, periods, price[which])
    else:
        mean, variance = sample_moments(past)
    return from_moments(mean, mean if fit == "poisson" else variance, history.period_length)
