"""The setting `beyond_history`: the most stock that a history supports, and the refusal of a
target that needs more or that the holdout test refutes.

Each engine finds the tightest supported target in its own `supported_targets.py`.
"""

import numpy as np

from evaluators.arrays import Floats
from evaluators.demand.history import CAP_RULE, stock_cap
from optmodels.core.errors import UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.text import number
from optmodels.models.common.demand import fitted_periods

PROOF_RULE = f"stock no part above {CAP_RULE} (beyond_history)"
OVERRULE = "--set beyond_history=allow"
BEYOND_CAP = f"some part would have to be stocked above {CAP_RULE}"
"""The reason for refusing a target that the cap puts out of reach."""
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


def as_flags(changes: dict[str, float]) -> str:
    """The `--set` flags that give these targets."""
    texts = (f"{name}={level:.12g}" for name, level in changes.items())
    return " ".join(f'--set "{text}"' if " " in text else f"--set {text}" for text in texts)


def refuted_by(ratio: float) -> str:
    """The reason for refusing a target whose holdout test had this ratio."""
    return (
        f"in the holdout test on its last periods, plans like this had {number(ratio, 3)} times "
        "the backorders that they promised, which is beyond that test's noise"
    )


def refusal(
    refused: str, reason: str, advice: str, supported: dict[str, float], notes: str = ""
) -> UnreachableError:
    """`supported` has the `--set` names and levels of targets for which a plan was found."""
    sentences = [f"The history does not support {refused}: {reason}.", advice]
    sentences += [f"To plan beyond the evidence, give {OVERRULE}.", notes]
    return UnreachableError(" ".join(filter(None, sentences)), supported_targets=supported or None)
