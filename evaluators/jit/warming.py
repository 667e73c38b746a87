"""Compile kernels before they are called. As a program, this is a process of `ahead.py`."""

import gc
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

_DECORATOR = re.compile(rb"^@(in_place_)?kernel\b", re.MULTILINE)


def modules_with_kernels(*packages: str) -> list[str]:
    """Those of one folder are together, as they share subkernels."""
    found = []
    for package in packages:
        folder = Path(import_module(package).__path__[0])
        for file in sorted(folder.rglob("*.py")):
            if _DECORATOR.search(file.read_bytes()):
                found.append(".".join([package, *file.relative_to(folder).with_suffix("").parts]))
    return found


def compile_module(module: str) -> list[Any]:
    """Its kernels, each compiled or loaded from the cache."""
    from evaluators.jit.decorators import KERNELS
    from evaluators.jit.signatures import signature_of

    import_module(module)
    kernels = [kernel for kernel in KERNELS if kernel.__module__ == module]
    for kernel in kernels:
        if hasattr(kernel, "compile"):  # It has none under NUMBA_DISABLE_JIT.
            kernel.compile(signature_of(kernel))
    return kernels


def is_kept(kernel: Any) -> bool:
    """Whether a later run will find this compiled kernel on disk."""
    return bool(getattr(getattr(kernel, "_cache", None), "is_kept", False))


def _serve() -> None:
    """Answer each module's name with a line. End at once with the input, and so with the run."""

    def answer(module: str) -> None:
        try:
            compile_module(module)
            os.write(1, b"\n")
        except BaseException:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)
    names, pool = os.fdopen(os.dup(0)), ThreadPoolExecutor(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Windows loads no library while that is read.
    for line in names:
        pool.submit(answer, line.strip())
    os._exit(0)


if __name__ == "__main__":
    _serve()
