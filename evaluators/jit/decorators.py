"""The one way in which a function becomes a compiled kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from evaluators.jit.timing import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., object])

KERNELS: list[Any] = []
"""All that Python can call, of the modules imported so far."""


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL.

    Its annotations give the one signature with which it is called: see `signatures.py`.
    """
    return cast(Function, _cached(_jit(function, {}, nogil=True)))


def in_place_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, so it counts no references."""
    return cast(Function, _cached(_jit(function, {"_nrt": False}, nogil=True)))


def short_loops(function: Function) -> Function:
    """Under `in_place_kernel`: unroll and vectorise no loop, in it or in its subkernels.

    Where loops are over a few states or limits, that code is three times as long and no quicker.
    """
    vars(function)["has_short_loops"] = True
    return function


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python wrapper and counts no references, so it compiles and runs faster. It may
    return arrays only to its like and to an `in_place_kernel`: a `kernel` would free them twice.
    """
    return cast(Function, _jit(function, {"no_cpython_wrapper": True, "_nrt": False}))


def allocating_subkernel(function: Function) -> Function:
    """A subkernel that may make arrays, and return them to its like or to a `kernel`."""
    return cast(Function, _jit(function, {"no_cpython_wrapper": True, "_nrt": True}))


# All below leans on Numba's insides. Where a release has changed them, that costs only speed.


def _jit(function: Function, private: dict[str, bool], **public: bool) -> Any:
    options: dict[str, Any] = {"error_model": "numpy", **public}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        asked = {"no_cfunc_wrapper": True, **private}
        options |= {name: on for name, on in asked.items() if hasattr(CPUTargetOptions, name)}
    with suppress(ImportError, AttributeError):
        from evaluators.jit.pipeline import Compiler

        options["pipeline_class"] = Compiler
    compiled = numba.njit(**options)(function)
    with suppress(ImportError, AttributeError):
        from numba.core.types.misc import unliteral

        resolve = compiled.get_call_template
        # Numba would compile once more for every constant that a caller passes.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return compiled


def _cached(compiled: Any) -> Any:
    with suppress(ImportError, AttributeError, TypeError):
        from evaluators.jit.cache import cache_for

        compiled._cache = cache_for(compiled.py_func)
    KERNELS.append(compiled)
    return compiled


with suppress(ImportError, AttributeError, ValueError):
    from numba.core import event

    class _Timer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            STOPWATCH.start()

        def on_end(self, _: object) -> None:
            STOPWATCH.stop()

    event.register("numba:compiler_lock", _Timer())
