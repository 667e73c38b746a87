"""The `optmodels` command."""

import errno
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from optmodels.cli.exits import Exit
from optmodels.cli.pipes import outlive_readers
from optmodels.core.errors import InputError, OptmodelsError, UnreachableError
from optmodels.core.text import printable

_MOST_LINES = 200
_YOUNG_OBJECTS = 50_000
"""Allocations between garbage collections. Importing and compiling make millions that live on."""
_UNWRITABLE = (errno.EBADF, errno.EFBIG, errno.EIO, errno.ENOSPC)


def command() -> NoReturn:
    """Run the program and exit, without waiting for a step that a stopped search left running."""
    gc.set_threshold(_YOUNG_OBJECTS)
    outlive_readers()
    code = main()
    if (threads := sys.modules.get("solvers.search.threads")) and threads.is_work_left_running():
        from optmodels.cli.interrupts import quit_now

        quit_now(code)
    gc.freeze()  # Or Python would search all that the libraries hold for garbage as it exits.
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. No failure shows a traceback."""
    _stand_in_for_closed_streams()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        from optmodels.cli.commands import app  # Here, since Ctrl-C may come while it loads.

        try:
            app(arguments, prog_name="optmodels")
        finally:
            sys.stdout.flush()
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return _fail(Exit.INTERRUPTED, ["Interrupted."])
    except InputError as error:
        return _fail(Exit.BAD_INPUT, _input_error_lines(error))
    except UnreachableError as error:
        return _fail(Exit.INFEASIBLE, [str(error)])
    except OptmodelsError as error:
        return _fail(Exit.NO_PLAN, _first_of(str(error).splitlines()))
    except MemoryError:
        return _fail(Exit.NO_PLAN, ["This machine has too little memory for the problem."])
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _UNWRITABLE and not error.filename:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try again as it exits.
            return _fail(Exit.BAD_INPUT, [f"The answer cannot be printed: {error.strerror}."])
        if os.environ.get("OPTMODELS_DEBUG"):
            raise
        advice = "Set OPTMODELS_DEBUG=1 to see where it arose."
        return _fail(Exit.NO_PLAN, [f"Unexpected {type(error).__name__}: {error}", advice])
    return Exit.DONE


def _stand_in_for_closed_streams() -> None:
    """Open closed streams on the null device: messages vanish, and printing the answer fails."""
    for number, name, mode in ((1, "stdout", os.O_RDONLY), (2, "stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, mode), number)
            setattr(sys, name, os.fdopen(number, "w", closefd=False))


def _input_error_lines(error: InputError) -> list[str]:
    from optmodels.cli.question_list import question_list

    faults = _first_of([fault.with_path for fault in error.faults])
    return question_list(error.questions, faults) if error.questions else faults


def _first_of(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"... and {more:,} more."] * (more > 0)]


def _fail(code: Exit, lines: Sequence[str]) -> int:
    with suppress(OSError):
        sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
    return int(code)
