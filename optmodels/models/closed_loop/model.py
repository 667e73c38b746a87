"""The `closed-loop` model as the commands meet it."""

from collections.abc import Mapping, Sequence

from optmodels.errors import Fault
from optmodels.models.base import Model, Simulation
from optmodels.models.closed_loop.checks import faults_of
from optmodels.models.closed_loop.instance import Instance
from optmodels.models.closed_loop.schema import SCHEMA
from optmodels.models.closed_loop.view import view_of
from optmodels.models.outcome import warned
from optmodels.problem import Problem, Table
from optmodels.reports.view import View
from optmodels.result import Result
from solvers.search import Search

_FEW_SITES = 4


class ClosedLoopModel(Model):
    name = "closed-loop"
    schema = SCHEMA
    examples: Mapping[str, str] = {
        "mines": "Haul-truck wheel motors at three mines with their own shops and a central "
        "workshop; spares and repairers are chosen together. Invented data.",
    }

    def check(self, problem: Problem) -> list[Fault]:
        return faults_of(problem)

    def methods(self, problem: Problem) -> Sequence[str]:
        is_small = len(problem.tables["sites"]) <= _FEW_SITES
        is_small &= not problem.tables["sites"].given("repairer_cost").any()
        return ["branch-and-bound", "local-search", "greedy", *["brute-force"] * is_small]

    def solve(self, problem: Problem, method: str, search: Search) -> Result:
        from optmodels.models.closed_loop.solving import solve

        return solve(problem, method, search)

    def evaluate(self, problem: Problem, plan: Table | None, search: Search) -> Result:
        from optmodels.models.closed_loop.results import evaluated

        instance = Instance(problem)
        given, warnings = instance.given(plan)
        return warned(evaluated(instance, given, "evaluate"), warnings)

    def simulate(
        self, problem: Problem, plan: Table | None, simulation: Simulation, search: Search
    ) -> Result:
        from optmodels.models.closed_loop.results import simulated

        instance = Instance(problem)
        given, warnings = instance.given(plan)
        return warned(simulated(instance, given, simulation, search), warnings)

    def frontier(self, problem: Problem, points: int, search: Search) -> list[Result]:
        from optmodels.models.closed_loop.solving import frontier

        return frontier(problem, points, search)

    def view(self, problem: Problem, result: Result) -> View:
        return view_of(problem, result)


MODEL = ClosedLoopModel()
