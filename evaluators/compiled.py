"""The one way in which a function becomes a compiled kernel."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event
from numba.core.types.misc import unliteral

from evaluators.compiling import STOPWATCH
from evaluators.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def in_place_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, so it counts no references."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(
        function
    )
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python wrapper and counts no references, so it compiles and runs faster. It may
    return arrays only to its like and to an `in_place_kernel`: a `kernel` would free them twice.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(error_model="numpy", **options)(function)
    resolve = compiled.get_call_template
    # Numba would compile once more for every constant that a caller passes.
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(Function, compiled)


class _Timer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        STOPWATCH.start()

    def on_end(self, _: object) -> None:
        STOPWATCH.stop()


event.register("numba:compiler_lock", _Timer())
