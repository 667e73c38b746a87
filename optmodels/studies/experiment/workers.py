"""Where the runs of an experiment take place: in processes of their own, or on Dask."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from optmodels.config import Config
from solvers.search.anytime import POLL
from solvers.search.cluster import cluster_at
from solvers.search.terms import Deadline

Key = TypeVar("Key")
Submit = Callable[..., "Future[Any]"]
IDLE_SECONDS = 30
"""A process that gets no work for so long ends, as it must if its parent was killed."""


def as_finished(
    tasks: Iterator[tuple[Key, Callable[[], Any]]], config: Config, deadline: Deadline
) -> Generator[tuple[Key, "Future[Any]"], None, None]:
    """Give each idle worker the next task, and yield each as it ends, until the deadline."""
    running: dict[Future[Any], tuple[Key, Submit]] = {}
    with _executors(config, deadline) as idle:
        while not deadline.passed():
            while idle and (task := next(tasks, None)):
                submit = idle.pop()
                running[submit(task[1])] = task[0], submit
            if not running:
                break
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                key, submit = running.pop(future)
                idle.append(submit)
                yield key, future


@contextmanager
def _executors(config: Config, deadline: Deadline) -> Iterator[list[Submit]]:
    """Yield a `submit` function for each run that can go on at a time, and end all at the exit."""
    if config.scheduler is not None:
        with cluster_at(config.scheduler, deadline) as cluster:
            yield [cluster.client.get_executor(pure=False).submit] * len(cluster.places)
        return
    processes = [_Process() for _ in range(config.threads)]
    try:
        yield [process.submit for process in processes]
    finally:
        for process in processes:
            process.end()


class _Process:
    """A pool of one, so that a crash takes no other run with it. It starts when first needed."""

    def __init__(self) -> None:
        self._pool: Any = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        from loky import ProcessPoolExecutor

        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, timeout=IDLE_SECONDS, initializer=_prepare)
        try:
            return self._pool.submit(function, *arguments)
        except BrokenExecutor:
            self.end()
            return self.submit(function, *arguments)

    def end(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
        self._pool = None


def _prepare() -> None:
    """Prepare a worker. It ignores Ctrl-C, which the parent handles.

    Under `fork`, the locks that libraries make need no name, so none is reported as leaked when the
    worker is killed.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
