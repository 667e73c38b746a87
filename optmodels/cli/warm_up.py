"""Compile every kernel now, so that no later run has to."""

import sys
from contextlib import closing
from functools import partial

from evaluators.jit.warming import compile_modules, module_groups
from optmodels.cli.interrupts import Interrupts
from optmodels.cli.progress import Messages
from optmodels.config import Config
from optmodels.core.errors import OptmodelsError, SolveError
from optmodels.studies.experiment.workers import as_finished
from solvers.search.terms import Deadline, Progress


def warm_up(threads: int | None) -> None:
    cores = Config().threads
    config, deadline = Config(threads=min(threads or cores, cores)), Deadline()
    groups, is_cached = module_groups(), list[bool]()
    ended = as_finished(enumerate(partial(compile_modules, g) for g in groups), config, deadline)
    with Messages() as messages:
        interrupts = Interrupts(messages.say)
        interrupts.deadline = deadline
        with interrupts.listening(), closing(ended):
            messages.progress(Progress("compiling", done=0, total=len(groups)))
            for done, (_, future) in enumerate(ended, 1):
                is_cached += future.result()
                messages.progress(Progress("compiling", done=done, total=len(groups)))
            if deadline.passed():
                raise SolveError("Interrupted. The kernels that were compiled so far are kept.")
    if not all(is_cached):
        raise OptmodelsError(
            "The compiled code could not be kept. Set NUMBA_CACHE_DIR to a folder that has room "
            "and can be written to."
        )
    sys.stdout.write(f"All {len(is_cached)} kernels are compiled.\n")
