"""Ctrl-C and SIGTERM: the first ends a search with its best plan so far, and a second quits."""

import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from optmodels.cli.exits import Exit
from optmodels.core.errors import SolveError
from optmodels.reports.writers.safe_write import discard_drafts
from solvers.search.terms import Deadline

_CODES = {signal.SIGINT: Exit.INTERRUPTED, signal.SIGTERM: Exit.TERMINATED}
_ECHO = 0.05
"""Signals within so many seconds count as one: some programs signal a process and its group."""


class Interrupts:
    """Listens for signals on a thread, since Python runs no handler while a kernel is running."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.deadline: Deadline | None = None
        """The deadline of the search that a signal ends. Without one, a signal quits at once."""
        self.code: Exit | None = None
        """The exit code for the signal that came."""

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        receiver, sender = socket.socketpair()
        sender.setblocking(False)
        listener = threading.Thread(target=self._listen, args=(receiver,), daemon=True)
        listener.start()
        wakeup = signal.set_wakeup_fd(sender.fileno())
        handlers = {number: signal.signal(number, lambda *_: None) for number in _CODES}
        try:
            yield
        except SolveError as error:
            if self.code is None:
                raise
            self._say(str(error))
            raise SystemExit(self.code) from error
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            signal.set_wakeup_fd(wakeup)
            sender.shutdown(socket.SHUT_WR)
            listener.join()
            sender.close()
            receiver.close()

    def _listen(self, receiver: socket.socket) -> None:
        first = math.inf
        while received := receiver.recv(1):
            if (code := _CODES.get(signal.Signals(received[0]))) is None:
                continue
            if self.deadline is None or time.monotonic() - first > _ECHO:
                self._say("Interrupted.")
                quit_now(code)
            if first == math.inf:
                first, self.code = time.monotonic(), code
                self.deadline.interrupt()
                self._say(
                    "Finishing with what is known so far. Press Ctrl-C again to quit at once."
                )


def quit_now(code: int) -> NoReturn:
    """Exit without waiting for threads, after removing half-written files and ending any solver."""
    discard_drafts()
    with suppress(OSError):  # Only Linux lists them.
        for listing in Path("/proc/self/task").glob("*/children"):
            for child in listing.read_text().split():
                os.kill(int(child), signal.SIGTERM)
    os._exit(code)
