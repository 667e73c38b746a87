"""What stands between the algorithms and any solver: no claim is passed on unchecked."""

import re
import threading
import time
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats
from solvers.backends.protocol import Backend, Effort, Outcome, Program
from solvers.result import NoPlanError

_SLACK = 1e-5
"""By what share values may miss a row or a whole number. Plans are checked again, exactly."""
_DUAL_SLACK = 1e-7
_ONE_AT_A_TIME = threading.RLock()
_FOLDERS = re.compile(r"""(?<![\w.:/\\)])(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\][^/\\\n:,'"]*[/\\]+)+""")


def without_folders(message: str) -> str:
    """Another program's message with each full path cut to its file's name, fit for a result."""
    return _FOLDERS.sub("", message)


class Checked:
    """A back end that is loaded on first use, and whose failures are told in words for users."""

    def __init__(self, name: str, load: Callable[[], Backend], options: Iterable[str] = ()) -> None:
        self.name, self._options = name, ", ".join(options)
        self._load = load

    @cached_property
    def _backend(self) -> Backend:
        return self._load()

    @property
    def caveat(self) -> str | None:
        """Which limits of an integer program cannot reach the solver, in words for users."""
        return getattr(self._backend, "caveat", None)

    def solve(self, program: Program, effort: Effort) -> Outcome:
        started = time.monotonic()

        def cut_short() -> bool:
            return effort.cancelled() or time.monotonic() - started >= effort.seconds

        try:
            with _ONE_AT_A_TIME:
                outcome = self._backend.solve(program, effort)
            outcome = _with_arrays(outcome)
        except (NoPlanError, MemoryError):
            raise
        except Exception as error:
            if cut_short():
                return Outcome("stopped")
            reason = without_folders(str(error)).strip().rstrip(".") or type(error).__name__
            check = f"Check its options ({self._options}), or choose" if self._options else "Choose"
            message = f"The solver {self.name} failed: {reason}. {check} another solver."
            raise NoPlanError(message) from error
        return _verified(outcome, program, effort, cut_short())


def _with_arrays(outcome: Outcome) -> Outcome:
    """A plug-in may answer with lists. If it answers with anything else, it has failed."""
    values, duals = (
        None if each is None else np.asarray(each, float)
        for each in (outcome.values, outcome.duals)
    )
    bound = None if outcome.bound is None else float(outcome.bound)
    return Outcome(outcome.status, values, duals, bound)


def _verified(outcome: Outcome, program: Program, effort: Effort, cut_short: bool) -> Outcome:
    """The part of an outcome that holds. Solvers that run out of time claim all sorts of things."""
    if outcome.status == "infeasible":
        return Outcome("stopped" if cut_short else "infeasible")
    if outcome.values is None:
        return Outcome("stopped", bound=outcome.bound if outcome.status == "stopped" else None)
    values = outcome.values
    if not satisfies(program, values):
        return Outcome("stopped")
    cost = float(program.cost @ values)
    rounding = 1e-7 * float(np.abs(program.cost) @ np.abs(values)) + 1e-9
    gap = effort.gap if program.is_integer else 0.0
    bound = outcome.bound
    if bound is not None and not bound <= cost + rounding:
        return Outcome("stopped", values)
    close = bound is None or cost - bound <= gap + rounding
    if outcome.status != "optimal" or cut_short or not close:
        return Outcome("stopped", values, bound=bound)
    duals = outcome.duals
    if duals is not None and not _certifies(program, duals, cost):
        duals = None
    return Outcome("optimal", values, duals, cost - gap if bound is None else bound)


def satisfies(program: Program, values: Floats) -> bool:
    if values.shape != program.cost.shape or not np.all(np.isfinite(values) & (values >= -_SLACK)):
        return False
    off = np.abs(values - values.round())[program.whole]
    if np.any(off > _SLACK) or np.any(values[program.binary] > 1 + _SLACK):
        return False
    terms = program.coefficients * values[program.columns]
    starts = program.row_start[:-1]
    excess = np.add.reduceat(terms, starts) - program.limits
    excess = np.where(program.equal, np.abs(excess), excess)
    return bool(np.all(excess <= _SLACK * (1 + np.add.reduceat(np.abs(terms), starts))))


def _certifies(program: Program, duals: Floats, cost: float) -> bool:
    """Whether the duals are feasible and have the solution's value.

    CBC's can fail this: they belong to a program to which it has added bounds of its own.
    """
    if duals.shape != program.limits.shape:
        return False
    terms = program.coefficients * np.repeat(duals, np.diff(program.row_start))
    reduced = program.cost - np.bincount(program.columns, terms, len(program.cost))
    size = np.bincount(program.columns, np.abs(terms), len(program.cost))
    worth = duals * program.limits
    return bool(
        np.all(reduced >= -_DUAL_SLACK * (1 + size))
        and np.all(duals[~program.equal] <= _SLACK)
        and abs(worth.sum() - cost) <= _DUAL_SLACK * (1 + np.abs(worth).sum())
    )
