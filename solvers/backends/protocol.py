"""What a back end is asked, and what it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from evaluators.arrays import Flags, Floats, Ints

FEASIBILITY = 1e-9
"""The tolerance on a row that a solver is asked for, where it has such an option."""
UNBOUNDED = "The objective can fall without end. Give its variables bounds."


@dataclass(frozen=True)
class Program:
    """Minimise `cost` x over x >= 0, with A x <= `limits`, or = in the rows marked `equal`.

    A is sparse by row: row i has `coefficients` in `columns`, both from `row_start[i]` up to
    `row_start[i + 1]`. No row is empty, and the cost is bounded below.
    """

    cost: Floats
    row_start: Ints
    columns: Ints
    coefficients: Floats
    limits: Floats
    equal: Flags
    binary: Flags
    """The variables that must be 0 or 1."""
    integer: Flags | None = None
    """Others that must be whole. Only a user's own variables ever are."""
    start: Floats | None = None
    """A solution of an integer program from which the solver may start. It may be ignored."""

    @property
    def whole(self) -> Flags:
        return self.binary if self.integer is None else self.binary | self.integer

    @property
    def is_integer(self) -> bool:
        """If not, this is a linear program."""
        return bool(self.whole.any())


@dataclass(frozen=True)
class Effort:
    """When a solver may stop early. It honours what it can."""

    gap: float = 0.0
    """Absolute, in the program's cost."""
    nodes: int | None = None
    seconds: float = math.inf
    cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Outcome:
    status: Literal["optimal", "stopped", "infeasible"]
    """`optimal`, within `Effort.gap`, and `infeasible` are proofs; all else is `stopped`."""
    values: Floats | None = None
    duals: Floats | None = None
    """Of a linear program, if the solver gives them: the change in cost per unit of each limit."""
    bound: float | None = None
    """No solution costs less than this, if the solver says."""


class Backend(Protocol):
    """A solver. If it is missing or fails it raises an exception that says what to do."""

    def solve(self, program: Program, effort: Effort) -> Outcome: ...
