"""What a given stock achieves. The names below are public; all modules are internal."""

import typing as _typing

from evaluators.exports import exported as _exported
from evaluators.jit import sources as _sources  # noqa: F401 (It notes the files' present state.)

if _typing.TYPE_CHECKING:
    from evaluators.toolkit.demand import DemandProcess, fit_history, fit_maintenance, fit_moments
    from evaluators.toolkit.dual_index import DualIndexEvaluator
    from evaluators.toolkit.networks import ClosedLoopEvaluator, EchelonEvaluator, PoolingEvaluator

__all__ = [
    "ClosedLoopEvaluator",
    "DemandProcess",
    "DualIndexEvaluator",
    "EchelonEvaluator",
    "PoolingEvaluator",
    "fit_history",
    "fit_maintenance",
    "fit_moments",
]
_HOMES = (
    "evaluators.toolkit.demand",
    "evaluators.toolkit.dual_index",
    "evaluators.toolkit.networks",
)


def __getattr__(name: str) -> object:
    return _exported(name, __name__, __all__, _HOMES)


def __dir__() -> list[str]:
    return __all__
