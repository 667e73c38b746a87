"""The one way in which a function becomes a compiled kernel."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event

from evaluators.compiling import STOPWATCH
from evaluators.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


class _Timer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        STOPWATCH.start()

    def on_end(self, _: object) -> None:
        STOPWATCH.stop()


event.register("numba:compiler_lock", _Timer())
