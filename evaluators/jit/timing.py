"""When kernels are being compiled, and for how long. Importing this does not load Numba."""

import threading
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
    STOPWATCH.is_compiling = STOPWATCH.is_running
    for callback in list(_callbacks):
        callback()


class Stopwatch:
    """Wall time during which at least one start, on any thread, has not yet been stopped."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._running = 0
        self._since = 0.0
        self._lock = threading.Lock()
        self.is_compiling = False
        """And not only loading from the cache."""

    @property
    def is_running(self) -> bool:
        return self._running > 0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._seconds + (time.perf_counter() - self._since if self._running else 0.0)

    def start(self) -> None:
        with self._lock:
            if not self._running:
                self._since = time.perf_counter()
            self._running += 1

    def stop(self) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self.is_compiling = False
                self._seconds += time.perf_counter() - self._since


STOPWATCH = Stopwatch()


def compile_seconds() -> float:
    """How long this process has spent compiling kernels or loading them from the cache."""
    return STOPWATCH.seconds


def is_compiling() -> bool:
    return STOPWATCH.is_compiling
