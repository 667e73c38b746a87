"""Progress, notices and warnings, all on standard error."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from evaluators.jit.timing import is_compiling
from optmodels.core.text import gap_text, number, printable
from solvers.result import relative_gap
from solvers.search.terms import Progress

_REFRESH = 0.5
_LOG_EVERY = 5.0


class Messages:
    """A terminal gets one line that is kept up to date; a log gets a line every few seconds."""

    def __init__(self) -> None:
        # A copy of the stream, because solvers divert the original while they run.
        self._stream = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace")
        self._live = self._stream.isatty()
        self._started = time.monotonic()
        self._latest = Progress("starting")
        self._line = ""
        self._said: set[str] = set()
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._ticker.join()
        self._write("", "")
        with suppress(OSError):
            self._stream.close()

    def progress(self, progress: Progress) -> None:
        self._latest = progress

    def compiling(self) -> None:
        self.say("First run: compiling the numerical code. Later runs skip this.")

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.say(f"Warning: {warning}")

    def say(self, message: str) -> None:
        """Print a message, unless it has been printed before."""
        if message not in self._said:
            self._said.add(message)
            self._write(printable(message) + "\n", "")

    def _tick(self) -> None:
        while not self._ended.wait(_REFRESH if self._live else _LOG_EVERY):
            line = printable(
                f"{time.monotonic() - self._started:.0f} s: {_described(self._latest)}"
            )
            if self._live:
                self._write("", line[: shutil.get_terminal_size().columns - 1])
            else:
                self._write(line + "\n", "")

    def _write(self, lasting: str, passing: str) -> None:
        with self._lock, suppress(OSError):
            erase = f"\r{' ' * len(self._line)}\r" if self._line else ""
            self._stream.write(erase + lasting + passing)
            self._stream.flush()
            self._line = passing


def _described(progress: Progress) -> str:
    stage = "compiling" if is_compiling() else progress.stage
    pieces = [stage[:1].upper() + stage[1:]]
    if progress.done is not None:
        total = "" if progress.total is None else f" of {progress.total:,}"
        pieces.append(f"{progress.done:,}{total} done")
    if progress.objective is not None:
        pieces.append(f"best {number(progress.objective, 6)}")
    if progress.bound is not None:
        pieces.append(f"bound {number(progress.bound, 6)}")
    gap = relative_gap(progress.objective, progress.bound) if progress.objective else None
    if gap is not None and gap < 1:
        pieces.append(f"gap {gap_text(gap)}")
    return ", ".join(pieces)
