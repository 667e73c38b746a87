"""What every algorithm is given: when to stop, whom to tell, and what to compute with."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from solvers.backends.lookup import default_backend
from solvers.backends.protocol import Backend
from solvers.result import Solution
from solvers.search.effort import EffortSettings

DEFAULT_GAP = 1e-4


class Deadline:
    """The moment at which a search returns the best that it has. By default it never comes."""

    def __init__(self, seconds: float | None = None, outer: "Deadline | None" = None) -> None:
        """It also passes when the `outer` one does."""
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._outer = outer
        self.interrupted = False

    def interrupt(self) -> None:
        """Let the deadline pass now, as Ctrl-C asks."""
        self.interrupted = True

    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        left = max(self._end - time.monotonic(), 0.0)
        if self._outer is not None:
            left = min(left, self._outer.remaining())
            self.interrupted |= self._outer.interrupted
        return 0.0 if self.interrupted else left

    def passed(self) -> bool:
        return self.remaining() == 0

    @property
    def is_endless(self) -> bool:
        return self.remaining() == math.inf


class PricingRound(NamedTuple):
    number: int
    master: float | None
    """The value of the restricted master whose duals were priced, if it met all limits."""
    columns: int


@dataclass(frozen=True)
class Progress:
    """Where a search stands. Algorithms report these and never print."""

    stage: str
    objective: float | None = None
    bound: float | None = None
    done: int | None = None
    total: int | None = None
    round: PricingRound | None = None
    """Internal: the round of column generation that this reports on."""
    step: str | None = None
    solver: str | None = None
    """Internal: the step's name in the trace, if it is not the stage's, and the back end that it
    has used."""


@dataclass(frozen=True)
class Search:
    """The terms of one run."""

    gap: float = DEFAULT_GAP
    """Stop this close to the bound, or after a bounded effort. 0 asks for proof at any effort."""
    deadline: Deadline = field(default_factory=Deadline)
    report: Callable[[Progress], None] = lambda progress: None
    backend: Backend = field(default_factory=default_backend)
    threads: int = 1
    scheduler: str | None = None
    """The address of a Dask scheduler whose workers share the work."""
    pricing: str = "accelerated"
    """`plain` takes the textbook algorithm for a pricing problem, where a model has both."""
    keep: Callable[[Solution[Any]], None] = lambda solution: None
    """Internal: is shown each better plan or bound, so that a stop at any time loses nothing."""
    warn: Callable[[str], None] = lambda warning: None
    """Internal: is told what the result should warn of."""
    effort: EffortSettings = field(default_factory=EffortSettings)
    """Internal."""

    @property
    def solver(self) -> str:
        """Internal: the name of the back end."""
        return str(getattr(self.backend, "name", type(self.backend).__name__))

    def aside(self) -> "Search":
        """Internal: the terms for a step whose own plans and values mean nothing to the user."""
        return replace(self, report=lambda progress: None, keep=lambda solution: None)

    def bounded(self) -> "Search":
        """Internal: the terms for the default's effort, with which every larger one begins."""
        return replace(self, gap=max(self.gap, DEFAULT_GAP))
