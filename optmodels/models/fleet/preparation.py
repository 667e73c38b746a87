"""Apply the columns `superseded_by` and `obsolete` to the demand and stock of a `fleet` problem."""

from optmodels.core.problem import Problem
from optmodels.models.common.withdrawn_parts import checked_again, is_superseded, is_unneeded
from optmodels.models.fleet.checks import faults_of
from optmodels.models.fleet.demand import DemandForms
from optmodels.models.fleet.supersession import Families, without_demand


def prepared(problem: Problem) -> Problem:
    """Preparing a problem again changes nothing."""
    if is_superseded(problem.tables["parts"]).any():
        families = Families(problem, DemandForms.of(problem))
        problem = checked_again(families.merged(), faults_of)
    if (unneeded := is_unneeded(problem)).any():
        problem = without_demand(problem, unneeded)
    return problem
