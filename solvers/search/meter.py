"""What one phase of a search may spend in time, work and memory."""

import math

from solvers.search.terms import Deadline, Search

MEMORY = 1e9
"""The bytes that a search may hold beside the problem's own tables."""


class ExhaustedError(Exception):
    """A phase has spent its time or work. What it found before still stands."""


class Meter:
    def __init__(self, deadline: Deadline, work: float = math.inf) -> None:
        self.deadline, self.work_left = deadline, work

    @classmethod
    def of(cls, search: Search, work: float) -> "Meter":
        """A search for a gap of 0 has no limit on work."""
        return cls(search.deadline, work if search.gap else math.inf)

    @property
    def spent(self) -> bool:
        return self.work_left <= 0 or self.deadline.passed()

    def charge(self, work: float = 0.0) -> None:
        """Pay for the next step, or raise `ExhaustedError` if nothing is left."""
        if self.spent:
            raise ExhaustedError
        self.work_left -= work


def how_many_fit(size: float, share: float) -> int:
    """How many things of so many bytes fit in this share of the memory; at least one."""
    return max(int(share * MEMORY / size), 1)
