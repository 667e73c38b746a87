"""The algorithms of optmodels. The names below are public; all modules are internal."""

import importlib as _importlib
import typing as _typing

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
    """The public names are loaded on first use, so that importing one module loads no others."""
    for home in map(_importlib.import_module, _HOMES if name in __all__ else ()):
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
