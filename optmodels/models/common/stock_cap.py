"""The most stock of each part that its history supports: the setting `beyond_history`."""

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.history import CAP_RULE, stock_cap
from optmodels.core.problem import Problem
from optmodels.models.common.demand import fitted_periods

PROOF_RULE = f"stock no part above {CAP_RULE} (beyond_history)"
"""For a view's `proof_rules`."""
OVERRULE = "--set beyond_history=allow"
_GUARDED_FITS = ("auto", "learned", "predictive")
"""The other fits take the history's moments as true values, at the user's word."""


def stays_within_history(problem: Problem) -> bool:
    """Whether stocks are capped, and a target that the holdout test refutes is refused."""
    return (
        problem.history is not None
        and problem.settings["beyond_history"] == "refuse"
        and problem.settings["fit"] in _GUARDED_FITS
    )


def supported_stock(problem: Problem) -> Floats:
    """By part, the cap on its stock over all sites; infinite where the setting does not apply.

    Only the periods that the fit may see count, and a what-if on demand scales them. The model
    exempts the parts whose demand has another source, and keeps what is owned or pinned.
    """
    parts = len(problem.tables["parts"])
    if problem.history is None or not stays_within_history(problem):
        return np.full(parts, np.inf)
    past = problem.history.by_part(parts)[:, : fitted_periods(problem, problem.history)]
    return stock_cap(np.nansum(past, axis=1) * problem.demand_factor)
