"""The `pooling` model as the commands meet it."""

from collections.abc import Mapping, Sequence

from optmodels.errors import Fault
from optmodels.models.base import Model, Simulation
from optmodels.models.checks import question_of
from optmodels.models.outcome import warned
from optmodels.models.pooling.schema import QUESTIONS, SCHEMA
from optmodels.problem import Problem, Table
from optmodels.reports.view import View
from optmodels.result import Result
from solvers.search import Search

_FEW_SITES = 5


class PoolingModel(Model):
    name = "pooling"
    schema = SCHEMA
    examples: Mapping[str, str] = {
        "airports": "Six parts of landing aids at 17 Italian airports that lend to each other. "
        "Real places; invented demand, costs and times.",
    }

    def check(self, problem: Problem) -> list[Fault]:
        from optmodels.models.pooling.checks import faults_of

        return faults_of(problem)

    def methods(self, problem: Problem) -> Sequence[str]:
        heuristics = ["local-search", "greedy", "isa"]
        if len(problem.tables["parts"]) > 1 and question_of(problem, QUESTIONS):
            return ["column-generation", "per-part", *heuristics]
        is_small = len(problem.tables["parts"]) == 1 and len(problem.tables["sites"]) <= _FEW_SITES
        return ["branch-and-bound", *heuristics, *["brute-force"] * is_small]

    def solve(self, problem: Problem, method: str, search: Search) -> Result:
        from optmodels.models.pooling.solving import solve

        return solve(problem, method, search)

    def evaluate(self, problem: Problem, plan: Table | None, search: Search) -> Result:
        from optmodels.models.pooling.instance import Instance
        from optmodels.models.pooling.results import evaluated

        instance = Instance.of(problem)
        stock, warnings = instance.given(plan)
        return warned(evaluated(instance, stock, "evaluate", search), warnings)

    def simulate(
        self, problem: Problem, plan: Table | None, simulation: Simulation, search: Search
    ) -> Result:
        from optmodels.models.pooling.instance import Instance
        from optmodels.models.pooling.results import simulated

        instance = Instance.of(problem)
        stock, warnings = instance.given(plan)
        return warned(simulated(instance, stock, simulation, search), warnings)

    def frontier(self, problem: Problem, points: int, search: Search) -> list[Result]:
        from optmodels.models.pooling.solving import frontier

        return frontier(problem, points, search)

    def view(self, problem: Problem, result: Result) -> View:
        from optmodels.models.pooling.view import view_of

        return view_of(problem, result)


MODEL = PoolingModel()
