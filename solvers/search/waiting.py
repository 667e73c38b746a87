"""Wait for a step that cannot be stopped, but no longer than a deadline allows."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from solvers.result import NoPlanError, Solution
from solvers.search.anytime import GRACE, POLL
from solvers.search.terms import Deadline, Search
from solvers.search.threads import in_background

Value = TypeVar("Value")


def finished_by(
    deadline: Deadline, work: Callable[[], Value], is_due: Callable[[], bool] = lambda: True
) -> "Future[Value] | None":
    """The finished work, or None if it is left to end by itself. Its errors are raised here.

    The deadline holds only while the work `is_due`.
    """
    running = in_background(work)
    while not wait([running], POLL).done:
        if deadline.passed() and is_due() and not wait([running], GRACE).done and is_due():
            return None
    running.result()
    return running


def with_first_plan_in_time(run: Callable[[Search], Value], search: Search, why: str) -> Value:
    """Run a search that would otherwise take any time for its first plan. `why` ends the error."""
    plans: list[object] = []

    def keep(solution: Solution[Any]) -> None:
        plans[:] = [solution]
        search.keep(solution)

    work = partial(run, replace(search, keep=keep))
    if (done := finished_by(search.deadline, work, lambda: not plans)) is None:
        raise NoPlanError(f"The run was stopped before it had a plan: {why}")
    return done.result()
