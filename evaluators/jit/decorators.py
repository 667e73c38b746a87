"""The one way in which a function becomes compiled code."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from evaluators.jit.compiling import ERROR_MODEL, Kernel

Function = TypeVar("Function", bound=Callable[..., object])

KERNELS: list[Kernel] = []
"""The kernels of all modules that have been imported so far."""


def kernel(function: Function) -> Function:
    """A function that Python calls: compiled on first use, cached on disk, and run without the GIL.

    Its annotations give the one signature with which it is called: see `signatures.py`.
    Another kernel may call it too, as a subkernel.
    """
    if numba.config.DISABLE_JIT:
        return function
    KERNELS.append(compiled := Kernel(function))

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return compiled.run(*arguments, **named)

    _compile_calls(call, function)
    return cast(Function, call)


def subkernel(function: Function) -> Function:
    """A function that kernels call, and that is compiled with them. Python runs it uncompiled."""
    _compile_calls(function, function)
    return function


def _compile_calls(called: Callable[..., object], function: Callable[..., object]) -> None:
    """Wherever compiled code calls `called`, let Numba compile `function` for those arguments."""
    register = overload(called, jit_options={"error_model": ERROR_MODEL}, strict=False)
    register(lambda *arguments, **named: function)
