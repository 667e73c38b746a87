"""The algorithms of optmodels. The names below are public; all modules are internal."""

import typing as _typing

from evaluators.exports import exported as _exported

if _typing.TYPE_CHECKING:
    from solvers.result import InfeasibleError, NoPlanError, Solution
    from solvers.toolkit.algorithms import BranchAndBound, ColumnGeneration, Greedy, LocalSearch
    from solvers.toolkit.problems import PolicyChoice, StockChoice

__all__ = [
    "BranchAndBound",
    "ColumnGeneration",
    "Greedy",
    "InfeasibleError",
    "LocalSearch",
    "NoPlanError",
    "PolicyChoice",
    "Solution",
    "StockChoice",
]
_HOMES = ("solvers.result", "solvers.toolkit.problems", "solvers.toolkit.algorithms")


def __getattr__(name: str) -> object:
    return _exported(name, __name__, __all__, _HOMES)


def __dir__() -> list[str]:
    return __all__
