"""Run a search so that it can be stopped at any time, and still give the best plan that it had.

A search passes each better plan or bound to `Search.keep`, and looks at the deadline between its
steps. But one step may be a kernel, a solver or a cluster that cannot be stopped. So the search
runs on a thread of its own, and if that does not end in time it is left to end by itself.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Generic

from solvers.result import DISPROVED, ROUNDING, Bound, NoPlanError, NotFoundError, Plan, Solution
from solvers.search.meter import ExhaustedError
from solvers.search.terms import Search
from solvers.search.threads import in_background, release_memory

GRACE = 0.7
"""Seconds past the deadline in which a search can hand in what a stopped solver has found."""
POLL = 0.05
STOPGAP = "The method was stopped before it had a plan of its own, so a quick rule finished it."
_SETBACKS = (ExhaustedError, MemoryError)


def anytime(
    run: Callable[[Search], Solution[Plan]],
    search: Search,
    first_plan: Callable[[], Solution[Plan]] | None = None,
) -> Solution[Plan]:
    """The best of all that `run` keeps or returns, even if it runs out of time or memory.

    `first_plan` must be quick. It is called only if `run` is cut short with no plan of its own.
    """
    best: Best[Plan] = Best(search.keep)
    warnings: list[str] = []
    release_memory()
    running = in_background(lambda: run(replace(search, keep=best.keep, warn=warnings.append)))

    def wait_until(is_enough: Callable[[], object]) -> None:
        while not (wait([running], POLL).done or is_enough()):
            pass

    def stop_gap() -> None:
        with suppress(NoPlanError):
            if best.solution is None and first_plan is not None:
                best.keep(first_plan())

    try:
        wait_until(search.deadline.passed)
        wait([running], GRACE if best.solution else GRACE / 4)
        if not running.done() and best.solution is None:
            stop_gap()
            first_plan = None
            if best.solution is None:
                wait_until(lambda: best.solution)
                wait([running], GRACE)
        if running.done():
            best.keep(running.result())
    except _SETBACKS as error:
        stop_gap()
        if best.solution is None and not isinstance(error, ExhaustedError):
            raise
        warnings += _setback("The search", error)
    except NoPlanError:
        if search.deadline.passed():
            stop_gap()
        if best.solution is None or not search.deadline.passed():
            raise
    except KeyboardInterrupt:
        search.deadline.interrupt()
        raise
    if (found := best.solution) is None:
        raise NoPlanError("The time ran out before a plan was found. Allow more.")
    return replace(found, warnings=tuple(dict.fromkeys((*found.warnings, *warnings))))


@contextmanager
def improvement(search: Search, name: str) -> Iterator[None]:
    """A step that costs only itself if it runs out of anything, or if its solver fails."""
    try:
        yield
    except (*_SETBACKS, NoPlanError) as error:
        for warning in _setback(name, error):
            search.warn(warning)


class Best(Generic[Plan]):
    """The best plan, the best bound and the latest prices of all the solutions that it is shown."""

    def __init__(self, pass_on: Callable[[Solution[Plan]], None] = lambda best: None) -> None:
        self.solution: Solution[Plan] | None = None
        self._pass_on = pass_on
        self._lock = threading.Lock()

    def keep(self, new: Solution[Plan]) -> None:
        with self._lock:
            old = self.solution or new
            sign = -1 if new.maximise else 1
            bounds = [Bound(each.bound) for each in (old, new) if each.bound is not None]
            warnings = tuple(dict.fromkeys((*old.warnings, *new.warnings)))
            bound = max(bounds, key=lambda bound: sign * bound, default=None)
            priced = old if new.shadow_prices is None else new
            is_worse = sign * (new.objective - old.objective) > ROUNDING * abs(old.objective)
            self.solution = replace(
                old if is_worse else new,
                lp_bound=priced.lp_bound,
                shadow_prices=priced.shadow_prices,
                warnings=warnings,
                columns=old.columns if new.columns is None else new.columns,
            ).bounded_by(None if DISPROVED in warnings else bound)
            self._pass_on(self.solution)


def _setback(name: str, error: BaseException) -> list[str]:
    if isinstance(error, ExhaustedError | NotFoundError):  # It has not failed, but found nothing.
        return []
    if isinstance(error, MemoryError):
        return [f"{name} ran out of memory. The plan and its bound hold, but may be weaker."]
    reason = str(error).rstrip(".")
    return [f"{name} failed ({reason}). The plan and its bound hold, but may be weaker."]
