"""Wait for a step that cannot be stopped, but no longer than a deadline allows."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from solvers.search.anytime import GRACE, POLL
from solvers.search.terms import Deadline
from solvers.search.threads import in_background

Value = TypeVar("Value")


def finished_by(deadline: Deadline, work: Callable[[], Value]) -> "Future[Value] | None":
    """The finished work, or None if it is left to end by itself. Its errors are raised here."""
    running = in_background(work)
    while not (wait([running], POLL).done or deadline.passed()):
        pass
    if not wait([running], GRACE).done:
        return None
    running.result()
    return running
