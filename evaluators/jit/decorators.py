"""The one way in which a function becomes a compiled kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from evaluators.jit.timing import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    return cast(Function, _cached(_jit(function, {"no_cfunc_wrapper": True}, nogil=True)))


def in_place_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, so it counts no references."""
    options = {"no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, _cached(_jit(function, options, nogil=True)))


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python wrapper and counts no references, so it compiles and runs faster. It may
    return arrays only to its like and to an `in_place_kernel`: a `kernel` would free them twice.
    """
    compiled = _jit(function, {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False})
    with suppress(ImportError, AttributeError):
        from numba.core.types.misc import unliteral

        resolve = compiled.get_call_template
        # Numba would compile once more for every constant that a caller passes.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(Function, compiled)


# All below leans on Numba's insides. Where a release has changed them, that costs only speed.


def _jit(function: Function, private: dict[str, bool], **options: bool) -> Any:
    known = {}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        known = {name: on for name, on in private.items() if hasattr(CPUTargetOptions, name)}
    return numba.njit(error_model="numpy", **options, **known)(function)


def _cached(compiled: Any) -> Any:
    with suppress(ImportError, AttributeError, TypeError):
        from evaluators.jit.cache import cache_for

        compiled._cache = cache_for(compiled.py_func)
    return compiled


with suppress(ImportError, AttributeError, ValueError):
    from numba.core import event

    class _Timer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            STOPWATCH.start()

        def on_end(self, _: object) -> None:
            STOPWATCH.stop()

    event.register("numba:compiler_lock", _Timer())
