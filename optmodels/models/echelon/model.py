"""The `echelon` model as the commands meet it."""

from collections.abc import Mapping, Sequence

from optmodels.errors import Fault
from optmodels.models.base import Model, Simulation
from optmodels.models.echelon.checks import faults_of
from optmodels.models.echelon.schema import SCHEMA
from optmodels.models.echelon.view import view_of
from optmodels.models.outcome import warned
from optmodels.problem import Problem, Table
from optmodels.reports.view import View
from optmodels.result import Result
from solvers.search import Search


class EchelonModel(Model):
    name = "echelon"
    schema = SCHEMA
    examples: Mapping[str, str] = {
        "ships": "Six ships and a depot, 50 parts, and a contract on each year's availability: "
        "the setting of Al Hanbali and van der Heijden's paper. Invented data.",
        "helicopters": "Three bases with local repair and sub-parts, for a long-run availability "
        "target. Invented data.",
    }

    def check(self, problem: Problem) -> list[Fault]:
        return faults_of(problem)

    def methods(self, problem: Problem) -> Sequence[str]:
        if problem.settings["interval_availability"] is not None:
            return ["contract-search", "mean-target", "greedy"]
        return ["column-generation", "restricted-master", "lp-rounding", "greedy"]

    def solve(self, problem: Problem, method: str, search: Search) -> Result:
        from optmodels.models.echelon.solving import solve

        return solve(problem, method, search)

    def evaluate(self, problem: Problem, plan: Table | None, search: Search) -> Result:
        from optmodels.models.echelon.instance import Instance
        from optmodels.models.echelon.results import evaluated

        instance = Instance(problem)
        stock, warnings = instance.given(plan)
        return warned(evaluated(instance, stock, "evaluate"), warnings)

    def simulate(
        self, problem: Problem, plan: Table | None, simulation: Simulation, search: Search
    ) -> Result:
        from optmodels.models.echelon.instance import Instance
        from optmodels.models.echelon.simulating import simulated

        instance = Instance(problem)
        stock, warnings = instance.given(plan)
        return warned(simulated(instance, stock, simulation, search), warnings)

    def frontier(self, problem: Problem, points: int, search: Search) -> list[Result]:
        from optmodels.models.echelon.solving import frontier

        return frontier(problem, points, self.methods(problem)[0], search)

    def view(self, problem: Problem, result: Result) -> View:
        return view_of(problem, result)


MODEL = EchelonModel()
