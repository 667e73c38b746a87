"""Problems of `optmodels generate fleet`, in the forms that the searches take."""

import numpy as np

import optmodels
from optmodels.examples.beds import fleet
from optmodels.models.fleet.instance import FleetInstance
from solvers.fleet.formulation import formulate
from solvers.fleet.problem import FleetProblem
from solvers.portfolio.problem import Portfolio


def loaded(
    seed: int, *levels: float, up_to_stock: bool = True, **named: float
) -> optmodels.Problem:
    """The levels are those of `fleet.problem`."""
    content = fleet.problem(np.random.default_rng(seed), *levels, **named)
    rule = "up-to-stock" if up_to_stock else "any"
    return optmodels.load(content, set={"thresholds": rule})


def instance(seed: int, *levels: float, **named: float) -> FleetProblem:
    return FleetInstance.of(loaded(seed, *levels, **named)).fleet_problem


def portfolio(problem: FleetProblem, pricing: str = "accelerated") -> Portfolio:
    return formulate(problem, pricing).portfolio()
