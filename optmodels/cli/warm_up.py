"""Compile every kernel now, so that no later run has to."""

import sys
from concurrent.futures import FIRST_COMPLETED, Future, wait

from evaluators.jit.warming import compile_modules, module_groups
from optmodels.cli.interrupts import Interrupts
from optmodels.cli.progress import Messages
from optmodels.config import Config
from optmodels.core.errors import OptmodelsError, SolveError
from optmodels.studies.experiment.workers import Submit, executors
from solvers.search.anytime import POLL
from solvers.search.terms import Deadline, Progress


def warm_up(threads: int | None) -> None:
    cores = Config().threads
    config, deadline = Config(threads=min(threads or cores, cores)), Deadline()
    with Messages() as messages:
        interrupts = Interrupts(messages.say)
        interrupts.deadline = deadline
        with interrupts.listening(), executors(config, deadline) as idle:
            is_cached = _compile_all(idle, deadline, messages)
    if not all(is_cached):
        raise OptmodelsError(
            "The compiled code could not be kept. Set NUMBA_CACHE_DIR to a folder that has room "
            "and can be written to."
        )
    sys.stdout.write(f"All {len(is_cached)} kernels are compiled.\n")


def _compile_all(idle: list[Submit], deadline: Deadline, messages: Messages) -> list[bool]:
    """Give each idle process the next group of modules. Returns whether each kernel is cached."""
    waiting, is_cached = module_groups(), []
    total = len(waiting)
    running: dict[Future[list[bool]], Submit] = {}
    while waiting or running:
        if deadline.passed():
            raise SolveError("Interrupted. The kernels that were compiled so far are kept.")
        while waiting and idle:
            submit = idle.pop()
            running[submit(compile_modules, waiting.pop(0))] = submit
        done = total - len(waiting) - len(running)
        messages.progress(Progress("compiling", done=done, total=total))
        for future in wait(running, POLL, return_when=FIRST_COMPLETED).done:
            is_cached += future.result()
            idle.append(running.pop(future))
    return is_cached
