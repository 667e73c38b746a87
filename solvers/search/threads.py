"""Background threads, and their memory. Kernels release the GIL, so threads run in parallel."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

Value = TypeVar("Value")

THREAD_NAME = "optmodels search"


def in_background(work: Callable[[], Value]) -> "Future[Value]":
    """Start the work on a new thread, which the caller may abandon at a deadline."""
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=THREAD_NAME).start()
    return future


def release_memory() -> None:
    """Return freed memory to the system. Otherwise glibc keeps it for the thread that freed it."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def is_work_left_running() -> bool:
    """Whether an abandoned thread is still running, which would keep Python from exiting."""
    return any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate())
