"""How many repairable spares to buy, where to keep them and when to rush a repair.

result = optmodels.solve("parts.xlsx", set={"max_backorders": 100})
print(result)
result.save("plan.xlsx")
"""

import typing as _typing

from optmodels.shadowing import ensure_own_packages as _ensure_own_packages

_ensure_own_packages()

if _typing.TYPE_CHECKING:
    from optmodels.answers import Comparison, Experiment, Fit, Frontier, Result
    from optmodels.api import compare, evaluate, fit, frontier, generate, load, simulate, solve
    from optmodels.core.errors import InputError, OptmodelsError, SolveError
    from optmodels.core.problem import Problem

__all__ = [
    "Comparison",
    "Experiment",
    "Fit",
    "Frontier",
    "InputError",
    "OptmodelsError",
    "Problem",
    "Result",
    "SolveError",
    "compare",
    "evaluate",
    "fit",
    "frontier",
    "generate",
    "load",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> object:
    """The public names are loaded on first use, so that importing one module loads no others."""
    if name not in __all__:
        raise AttributeError(f"module 'optmodels' has no attribute {name!r}")
    from optmodels import api
    from optmodels.core import errors

    return getattr(api if hasattr(api, name) else errors, name)


def __dir__() -> list[str]:
    return __all__
