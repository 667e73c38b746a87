"""Compile every kernel now, so that no later run has to."""

import sys

from evaluators.jit.ahead import compiling_ahead, expect
from evaluators.jit.timing import on_compile
from evaluators.jit.warming import compile_module, is_kept, modules_with_kernels
from optmodels.cli.progress import Messages
from optmodels.config import Config
from optmodels.core.errors import OptmodelsError
from solvers.search.terms import Progress


def warm_up(threads: int | None) -> None:
    modules, kernels = modules_with_kernels("evaluators", "solvers"), []
    cores = Config().threads
    with (
        Messages() as messages,
        on_compile(lambda: messages.say("Compiling the numerical code.")),
        compiling_ahead(min(threads or cores, cores)),
    ):
        expect(*modules)
        for done, module in enumerate(modules):
            messages.progress(Progress("compiling", done=done, total=len(modules)))
            kernels += compile_module(module)
    if not all(map(is_kept, kernels)):
        raise OptmodelsError(
            "The compiled code could not be kept. Set NUMBA_CACHE_DIR to a folder that has room "
            "and can be written to."
        )
    sys.stdout.write(f"All {len(kernels)} kernels are compiled.\n")
