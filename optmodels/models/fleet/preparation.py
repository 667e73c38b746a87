"""Apply the columns `superseded_by` and `obsolete` to the demand and stock of a `fleet` problem."""

from optmodels.core.problem import Problem
from optmodels.models.common.withdrawn_parts import checked_again, is_superseded, is_unneeded
from optmodels.models.fleet.checks import faults_of
from optmodels.models.fleet.demand import Forms
from optmodels.models.fleet.states import StateGraph
from optmodels.models.fleet.supersession import Families, without_demand
from optmodels.models.fleet.uses import PartUses


def prepared(problem: Problem) -> Problem:
    """Preparing a problem again changes nothing."""
    if is_superseded(problem.tables["parts"]).any():
        uses = PartUses.of(problem)
        families = Families(problem, uses, Forms.of(problem, StateGraph.of(problem), uses))
        problem = checked_again(families.merged(), faults_of)
    if (unneeded := is_unneeded(problem)).any():
        problem = without_demand(problem, unneeded)
    return problem
