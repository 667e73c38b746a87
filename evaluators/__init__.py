"""What a given stock achieves. The names below are public; all modules are internal."""

import importlib as _importlib
import typing as _typing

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
    """The public names are loaded on first use, so that importing one module loads no others."""
    for home in map(_importlib.import_module, _HOMES if name in __all__ else ()):
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
