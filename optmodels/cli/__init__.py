"""The `optmodels` command."""

import os
import sys
from collections.abc import Sequence

from optmodels.cli.exits import Exit
from optmodels.errors import InputError, OptmodelsError, UnreachableError
from optmodels.reports.words import printable

_MOST_FAULTS = 200


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. No failure shows a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        from optmodels.cli.commands import app  # Here, since Ctrl-C may come while it loads.

        app(arguments, prog_name="optmodels")
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return _fail(Exit.INTERRUPTED, ["Interrupted."])
    except InputError as error:
        return _fail(Exit.BAD_INPUT, [str(fault) for fault in error.faults])
    except UnreachableError as error:
        return _fail(Exit.INFEASIBLE, [str(error)])
    except OptmodelsError as error:
        return _fail(Exit.NO_PLAN, str(error).splitlines())
    except MemoryError:
        return _fail(Exit.NO_PLAN, ["This machine has too little memory for the problem."])
    except Exception as error:
        if os.environ.get("OPTMODELS_DEBUG"):
            raise
        advice = "Set OPTMODELS_DEBUG=1 to see where it arose."
        return _fail(Exit.NO_PLAN, [f"Unexpected {type(error).__name__}: {error}", advice])
    return Exit.DONE


def _fail(code: Exit, lines: Sequence[str]) -> int:
    shown = [f"{printable(line)}\n" for line in lines[:_MOST_FAULTS]]
    if len(lines) > _MOST_FAULTS:
        shown.append(f"... and {len(lines) - _MOST_FAULTS:,} more.\n")
    sys.stderr.write("".join(shown))
    return int(code)
