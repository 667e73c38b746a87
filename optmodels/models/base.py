"""What a model gives the commands.

Importing a model's `model.py` loads neither Numba nor Pyomo, and nor does `check`; the other
methods import what they need when they are called.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from optmodels.errors import Fault, InputError
from optmodels.problem import Problem, Table
from optmodels.reports.view import View
from optmodels.result import Result
from optmodels.rows import Rows
from optmodels.schema import Schema
from solvers.search import Search


@dataclass(frozen=True)
class Simulation:
    """The terms of one simulation. Its values do not depend on the number of threads."""

    seed: int = 0
    runs: int | None = None
    """Independent runs; None lets the model choose."""
    length: float | None = None
    """Of each run after its warm-up, in the problem's time unit; None lets the model choose."""
    repair_times: str = "exponential"
    """Or `fixed` or `lognormal`, with the same mean. A model refuses what it cannot do."""
    replay: bool = False


class Model(ABC):
    name: str
    schema: Schema
    examples: Mapping[str, str]
    """A line about each, by name. The problem itself is `examples/NAME.json`."""

    @abstractmethod
    def check(self, problem: Problem) -> list[Fault]:
        """Every fault that the schema cannot see.

        The reader calls this even if it has found faults itself, so that all are listed at once:
        a cell that it refused is blank, and a name may be missing from the table it refers to.
        """

    @abstractmethod
    def methods(self, problem: Problem) -> Sequence[str]:
        """The methods that `compare` runs on this problem, the default first."""

    @abstractmethod
    def solve(self, problem: Problem, method: str, search: Search) -> Result:
        """The plan that the method finds, evaluated afresh against its limits.

        Raises `UnreachableError` naming a limit that no plan meets, and `InputError` for a method
        that does not apply. The caller adds the time, the problem and the reader's warnings.
        """

    @abstractmethod
    def evaluate(self, problem: Problem, plan: Table | None, search: Search) -> Result:
        """What a plan achieves; without one, the stock owned."""

    @abstractmethod
    def simulate(
        self, problem: Problem, plan: Table | None, simulation: Simulation, search: Search
    ) -> Result:
        """The same as an event simulation measures it."""

    @abstractmethod
    def frontier(self, problem: Problem, points: int, search: Search) -> list[Result]:
        """About this many plans, cheapest first, around and including the problem's own limit."""

    @abstractmethod
    def view(self, problem: Problem, result: Result) -> View:
        """What to show people of any result that has a plan."""

    def fit(self, problem: Problem, search: Search) -> Rows:
        """The demand model that each part gets."""
        raise InputError(f"The {self.name} model takes its demand rates as they are given.")

    def contrast(self, problem: Problem, best: Result, other: Result) -> str:
        """A sentence on what a result with the measure `different_model` shows beside the best."""
        return ""
