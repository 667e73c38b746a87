"""When kernels are being compiled, and for how long. Importing this does not load Numba."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_callbacks: list[Callable[[], None]] = []


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back, on the compiling thread, for each kernel that is not found in the cache."""
    _callbacks.append(callback)
    try:
        yield
    finally:
        _callbacks.remove(callback)


def announce_compile() -> None:
    STOPWATCH.is_compiling = True
    for callback in list(_callbacks):
        callback()


class Stopwatch:
    """The wall time spent on compiling or loading kernels, which one thread does at a time."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = (0.0, None)
        """The seconds of all finished spells, and when the present one began."""
        self.is_compiling = False
        """Whether a kernel is being compiled now, and not only loaded from the cache."""

    @property
    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.perf_counter() - since

    @contextmanager
    def running(self) -> Iterator[None]:
        self._state = self.seconds, time.perf_counter()
        try:
            yield
        finally:
            self._state, self.is_compiling = (self.seconds, None), False


STOPWATCH = Stopwatch()


def compile_seconds() -> float:
    """How long this process has spent compiling kernels or loading them from the cache."""
    return STOPWATCH.seconds


def is_compiling() -> bool:
    return STOPWATCH.is_compiling
