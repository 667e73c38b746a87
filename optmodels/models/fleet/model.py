"""The `fleet` model as the commands meet it."""

from collections.abc import Mapping, Sequence

from optmodels.errors import Fault
from optmodels.models.base import Model, Simulation
from optmodels.models.fleet.checks import faults_of
from optmodels.models.fleet.fits import fit_table
from optmodels.models.fleet.instance import Instance
from optmodels.models.fleet.schema import SCHEMA
from optmodels.models.fleet.view import view_of
from optmodels.problem import Problem, Table
from optmodels.reports.view import View
from optmodels.reports.words import percent
from optmodels.result import Result
from optmodels.rows import Rows
from solvers.search import Progress, Search


class FleetModel(Model):
    name = "fleet"
    schema = SCHEMA
    examples: Mapping[str, str] = {
        "rail": "Two train fleets, six parts and two repair shops: Example 6 of Arts's paper, "
        "with the data that reproduce its figures.",
        "buses": "A bus depot's parts list with three years of monthly demand. Invented data.",
    }

    def check(self, problem: Problem) -> list[Fault]:
        return faults_of(problem)

    def methods(self, problem: Problem) -> Sequence[str]:
        methods = ["column-generation", "restricted-master", "lp-rounding", "greedy"]
        if problem.settings["budget"] is None:
            methods += ["per-part", "fixed-lead-time"]
        return methods

    def solve(self, problem: Problem, method: str, search: Search) -> Result:
        from optmodels.models.fleet.solving import solve

        return solve(_instance(problem, search), method, search)

    def evaluate(self, problem: Problem, plan: Table | None, search: Search) -> Result:
        from optmodels.models.fleet.evaluating import evaluate_plan

        return evaluate_plan(_instance(problem, search), plan, search)

    def simulate(
        self, problem: Problem, plan: Table | None, simulation: Simulation, search: Search
    ) -> Result:
        from optmodels.models.fleet.simulating import simulate_plan

        return simulate_plan(_instance(problem, search), plan, simulation, search)

    def frontier(self, problem: Problem, points: int, search: Search) -> list[Result]:
        from optmodels.models.fleet.frontier import frontier

        return frontier(_instance(problem, search), points, search)

    def view(self, problem: Problem, result: Result) -> View:
        return view_of(problem, result)

    def fit(self, problem: Problem, search: Search) -> Rows:
        return fit_table(_instance(problem, search))

    def contrast(self, problem: Problem, best: Result, other: Result) -> str:
        """The value of expediting, as the paper's equation 23 has it."""
        if not other.bound or best.objective is None or not best.measures["expedited_rate"]:
            return ""
        saving = 1 - best.objective / other.bound
        return (
            f"Choosing which repairs to expedite {'saves' if saving >= 0 else 'costs'} "
            f"{percent(abs(saving), 3)} against the bound for fixed lead times of the same mean."
        )


def _instance(problem: Problem, search: Search) -> Instance:
    search.report(Progress("fitting demand"))
    return Instance.of(problem)


MODEL = FleetModel()
