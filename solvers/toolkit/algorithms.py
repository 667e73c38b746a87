"""The algorithms as objects: for a problem of your own, or for `optmodels` as its `method`."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from evaluators import checks
from evaluators.arrays import Ints
from solvers.allocation.branch_and_bound import branch_and_bound
from solvers.allocation.greedy import greedy
from solvers.allocation.local_search import local_search
from solvers.backends.dialects import UnusableError
from solvers.backends.lookup import SolverLike, backend_named
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS, PAPERS_METHOD
from solvers.portfolio.problem import Portfolio
from solvers.result import Solution
from solvers.search.anytime import anytime
from solvers.search.terms import Deadline, Search
from solvers.toolkit.problems import OwnAllocation, PolicyChoice, StockChoice

_FINISHES = {"search": DEFAULT_METHOD, "solver": PAPERS_METHOD, "rounding": "lp-rounding"}


class Algorithm:
    """Internal: what the four have in common."""

    _takes: ClassVar[tuple[type, ...]]

    @property
    def name(self) -> str:
        """The method of `optmodels` that it stands for."""
        raise NotImplementedError

    def solve(
        self,
        problem: PolicyChoice | StockChoice | Portfolio,
        search: Search | None = None,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        solver: SolverLike | None = None,
    ) -> Solution[Any]:
        """The best plan found, with a bound if the algorithm proves one.

        Raises `InfeasibleError` if it is proven that there is no plan, and `NoPlanError` if none
        was found. Inside a method of your own, pass on the portfolio and the search that it got.
        """
        if not isinstance(problem, self._takes):
            takes = " or a ".join(kind.__name__ for kind in self._takes)
            raise TypeError(
                f"{type(self).__name__} takes a {takes}, not a {type(problem).__name__}."
            )
        terms = _terms(search or Search(), gap, time_limit, solver)
        if isinstance(problem, StockChoice):
            return anytime(lambda terms: self._allocate(OwnAllocation(problem), terms), terms)
        if isinstance(problem, Portfolio):
            return METHODS[self.name](problem, terms)
        assert isinstance(problem, PolicyChoice)
        found: Solution[Any] = METHODS[self.name](problem._portfolio, terms)
        return replace(found, plan=found.plan.decision[:, 0])

    def _allocate(self, problem: OwnAllocation, search: Search) -> Solution[Ints]:
        raise NotImplementedError


@dataclass(frozen=True)
class ColumnGeneration(Algorithm):
    """The LP bound, and then a plan: by our own `search`, by the `solver` alone as in Arts's
    paper, or by `rounding`."""

    finish: Literal["search", "solver", "rounding"] = "search"
    _takes = (PolicyChoice, Portfolio)

    def __post_init__(self) -> None:
        checks.choice("finish", self.finish, _FINISHES)

    @property
    def name(self) -> str:
        return _FINISHES[self.finish]


@dataclass(frozen=True)
class Greedy(Algorithm):
    """Marginal analysis: one step at a time, wherever it does most for its cost."""

    name = "greedy"
    _takes = (StockChoice, PolicyChoice, Portfolio)

    def _allocate(self, problem: OwnAllocation, search: Search) -> Solution[Ints]:
        return problem.solution(greedy(problem, search))


@dataclass(frozen=True)
class LocalSearch(Algorithm):
    """From the greedy plan, exchange spares until no exchange helps."""

    name = "local-search"
    _takes = (StockChoice,)

    def _allocate(self, problem: OwnAllocation, search: Search) -> Solution[Ints]:
        return problem.solution(local_search(problem, search))


@dataclass(frozen=True)
class BranchAndBound(Algorithm):
    """Split intervals of stock until the best plan is within the gap of the bound."""

    name = "branch-and-bound"
    _takes = (StockChoice,)

    def _allocate(self, problem: OwnAllocation, search: Search) -> Solution[Ints]:
        return branch_and_bound(problem, search, greedy(problem, search).levels)


def _terms(
    search: Search, gap: float | None, seconds: float | None, solver: SolverLike | None
) -> Search:
    if gap is not None:
        search = replace(search, gap=checks.number("gap", gap, most=1))
    if seconds is not None:
        deadline = Deadline(checks.number("time_limit", seconds), search.deadline)
        search = replace(search, deadline=deadline)
    try:
        return search if solver is None else replace(search, backend=backend_named(solver, {}))
    except UnusableError as error:
        raise ValueError(str(error)) from error
