"""Compile kernels before they are called. Importing this does not load Numba."""

import gc
from importlib import import_module

from evaluators.jit.sources import kernel_modules


def module_groups() -> list[list[str]]:
    """The modules with kernels, in groups that can be compiled side by side, the largest first.

    The modules of one model stay together, because their common subkernels are then compiled once.
    """
    groups: dict[str, list[str]] = {}
    for module in kernel_modules():
        groups.setdefault(module.split(".")[1], []).append(module)
    return sorted(groups.values(), key=len, reverse=True)


def compile_modules(modules: list[str]) -> list[bool]:
    """Compile or load the kernels of these modules. For each, say whether it is now in the cache.

    This is meant for a process of its own, since it makes garbage collections rare.
    """
    from evaluators.jit.decorators import KERNELS

    gc.set_threshold(100_000)
    for module in modules:
        import_module(module)
    kernels = [kernel for kernel in KERNELS if kernel.function.__module__ in modules]
    for kernel in kernels:
        kernel.load()
    return [kernel.is_cached for kernel in kernels]
