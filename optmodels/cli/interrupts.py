"""Ctrl-C: the first ends a search with its best plan so far, and the second quits at once."""

import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from optmodels.cli.exits import Exit
from optmodels.errors import SolveError
from optmodels.reports.safe_write import discard_drafts
from solvers.search import Deadline

_ECHO = 0.05
"""Seconds. Some programs pass one Ctrl-C on twice: to the process, and to its group."""


@contextmanager
def interruptible(deadline: Deadline | None, say: Callable[[str], None]) -> Iterator[None]:
    """Python runs its handlers only between kernels, so a thread listens for the signal."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    listener = threading.Thread(target=_listen, args=(receiver, deadline, say), daemon=True)
    listener.start()
    wakeup = signal.set_wakeup_fd(sender.fileno())
    handler = signal.signal(signal.SIGINT, lambda *_: deadline.interrupt() if deadline else None)
    try:
        yield
    except SolveError as error:
        if deadline is None or not deadline.interrupted:
            raise
        say(str(error))
        raise SystemExit(Exit.INTERRUPTED) from error
    finally:
        signal.signal(signal.SIGINT, handler)
        signal.set_wakeup_fd(wakeup)
        sender.shutdown(socket.SHUT_WR)
        listener.join()
        sender.close()
        receiver.close()


def _listen(receiver: socket.socket, deadline: Deadline | None, say: Callable[[str], None]) -> None:
    first = math.inf
    while received := receiver.recv(1):
        if received[0] != signal.SIGINT:
            continue
        if deadline is None or time.monotonic() - first > _ECHO:
            discard_drafts()
            say("Interrupted.")
            os._exit(Exit.INTERRUPTED)
        if first == math.inf:
            first = time.monotonic()
            deadline.interrupt()
            say("Finishing with the best plan so far. Press Ctrl-C again to quit at once.")
