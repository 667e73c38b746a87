"""Which presenter an answer gets."""

from optmodels.errors import InputError
from optmodels.reports.plan_report import NoPlanReport, PlanReport
from optmodels.reports.presenter import Presenter
from optmodels.reports.studies import ComparisonReport, FitReport, FrontierReport
from optmodels.result import Answer, Comparison, Fit, Frontier, Result
from solvers.search import Search


def presented(answer: Answer, search: Search | None = None) -> Presenter:
    """`search` gives the deadline for what a report computes beside the answer."""
    if isinstance(answer, Fit):
        return FitReport(answer)
    first = next(iter(answer)) if isinstance(answer, Comparison | Frontier) else answer
    if not isinstance(first, Result) or first.problem is None:
        raise InputError("Only a result that came from a problem can be shown.")
    if first.status == "infeasible":
        return NoPlanReport(answer, first, first.problem)
    if isinstance(answer, Comparison):
        return ComparisonReport(answer, first.problem)
    if isinstance(answer, Frontier):
        return FrontierReport(answer, first.problem)
    return PlanReport(first, first.problem, search)
