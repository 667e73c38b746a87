"""What a model gives the studies and the reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from optmodels.core.errors import Fault
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema
from optmodels.core.view import View
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.measures import Interest
from solvers.portfolio.problem import Method
from solvers.search.terms import Search

Instance = TypeVar("Instance")
Plan = TypeVar("Plan")
Formulate = Callable[[Interest | None], Formulation]
"""Without an interest it is the quickest, and names only the measures that the limits need."""
Step = Callable[[Search], ResultData]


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


@dataclass(frozen=True)
class Approach:
    """How a problem is to be solved."""

    method: str
    own: Method | None = None
    """A user's function, which `method` then only names."""
    extend: Callable[[Any], object] | None = None
    """A user's function that adds to the master."""

    @property
    def needs_portfolio(self) -> bool:
        return self.own is not None or self.extend is not None


@dataclass(frozen=True)
class Engine(Generic[Instance, Plan]):
    """The side of a model that computes. It has its own types for a problem and for a plan."""

    instance: Callable[[Problem], Instance]
    """A checked problem as arrays."""
    methods: Callable[[Problem], Sequence[str]]
    """Those that `compare` runs on this problem, the default first."""
    solve: Callable[[Instance, Approach, Search], ResultData]
    """The method's plan, evaluated afresh. Raises `UnreachableError` naming a limit that no plan
    meets, and `InputError` for a method that does not apply."""
    frontier: Callable[[Instance, int, Search], list[Step]]
    """About so many searches, from the cheapest up, with the problem's own limit in the middle."""
    complete: Callable[[Instance, Table | None, Search], tuple[Plan, list[str]]]
    """A user's plan, filled up from the stock owned, and warnings on it."""
    evaluate: Callable[[Instance, Plan, Search], ResultData]
    simulate: Callable[[Instance, Plan, Simulation, Search], ResultData]
    fit: Callable[[Instance], Rows] | None = None
    """The demand model that each part gets."""
    formulate: Callable[[Instance, Search], Formulate] | None = None
    """For the master of a result, where the model has one."""
    centred: Callable[[Instance], Instance] = lambda instance: instance
    """With the limits that `frontier` takes where the problem states none."""
    track_record: Callable[[Instance, ResultData, Search], ResultData] | None = None
    """A solved result, with how such plans did on the problem's history."""


@dataclass(frozen=True)
class Model:
    """Only `engine` may load Numba or Pyomo, so that `check` and `example` start at once."""

    schema: Schema
    examples: Mapping[str, str]
    """A line about each, by name. The problem itself is `examples/NAME.json` or `.xlsx`."""
    check: Callable[[Problem], list[Fault]]
    """Every fault that the schema cannot see. The reader calls this even if it has found faults
    itself, so a cell that it refused is blank, and a name may be missing from its table."""
    inventory: Callable[[Problem], Inventory]
    view: Callable[[Problem, ResultData], View]
    """What to show people of any result that has a plan."""
    engine: Callable[[], Engine[Any, Any]]
    contrast: Callable[[ResultData, ResultData], str] = lambda best, other: ""
    """A sentence on what the result of another model shows beside the best."""
    doubts: Callable[[Problem], list[str]] = lambda problem: []
    """Warnings on how a problem without faults was taken, which every command gives."""
