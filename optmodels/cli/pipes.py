"""A reader such as `head` may close its pipe early. That is no failure of the command."""

import errno
import io
import sys
from typing import Any

_CLOSED = errno.EINVAL if sys.platform == "win32" else errno.EPIPE


class _Pipe(io.FileIO):
    """What is written after its reader has gone is dropped."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != _CLOSED:
                raise
            return len(data)


def outlive_readers() -> None:
    """Let the command write its files and give its own exit code, whoever stops reading.

    This acts below the text streams, since Typer and Rich would each exit with code 1.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, line_buffering=by_line))
