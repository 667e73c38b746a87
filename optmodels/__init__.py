"""How many repairable spares to buy, where to keep them and when to rush a repair.

result = optmodels.solve("parts.xlsx", set={"max_backorders": 100})
print(result)
result.save("plan.xlsx")
"""

import typing as _typing

from optmodels.shadowing import ensure_own_packages as _ensure_own_packages

_ensure_own_packages()

if _typing.TYPE_CHECKING:
    from optmodels.answers import (
        Backtest,
        Comparison,
        Diff,
        Experiment,
        Explanation,
        Fit,
        Frontier,
        Result,
        RushList,
    )
    from optmodels.api import (
        backtest,
        compare,
        diff,
        evaluate,
        expedite,
        explain,
        fit,
        frontier,
        generate,
        load,
        simulate,
        solve,
    )
    from optmodels.core.errors import InputError, OptmodelsError, SolveError
    from optmodels.core.input_questions import Assumption, Choice, Question
    from optmodels.core.problem import Problem

__all__ = [
    "Assumption",
    "Backtest",
    "Choice",
    "Comparison",
    "Diff",
    "Experiment",
    "Explanation",
    "Fit",
    "Frontier",
    "InputError",
    "OptmodelsError",
    "Problem",
    "Question",
    "Result",
    "RushList",
    "SolveError",
    "backtest",
    "compare",
    "diff",
    "evaluate",
    "expedite",
    "explain",
    "fit",
    "frontier",
    "generate",
    "load",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> object:
    from evaluators.exports import exported  # Only after the check that the package is ours.

    homes = ("optmodels.api", "optmodels.core.errors", "optmodels.core.input_questions")
    return exported(name, __name__, __all__, homes)


def __dir__() -> list[str]:
    return __all__
