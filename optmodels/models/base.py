"""What a model gives the studies and the reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from optmodels.core.errors import Fault
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem, Table
from optmodels.core.questions import RushListData
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema
from optmodels.core.view import View
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.pricing import PricedMeasures
from solvers.portfolio.problem import Method
from solvers.search.terms import Search

Instance = TypeVar("Instance")
Plan = TypeVar("Plan")
Formulate = Callable[[PricedMeasures | None], Formulation]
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
class PartFigures:
    """Of one plan, by part and over all its sites. NaN where the model has no such figure."""

    demand: Floats
    pipeline: Floats
    lead_time: Floats
    """The one that a shorter repair shortens."""
    cost: Floats
    backorders: Floats
    fill_rate: Floats
    charge: Floats
    """What the part adds to the objective, and to the limits at their shadow prices."""
    family: Ints
    """Parts affect each other's figures only within a family, which is numbered by one of them."""
    is_felt: Flags | bool = True
    """Its backorders hold up a system, and not only the repair of an assembly."""


class Pins(NamedTuple):
    """The least and the most stock that each column or setting allows, by row of the plan."""

    floors: dict[str, Any]
    ceilings: dict[str, Any]


@dataclass(frozen=True)
class Margins(Generic[Instance, Plan]):
    """What the studies need to look around a plan."""

    restocked: Callable[[Instance, Plan, Ints], Plan]
    """With this stock in each row, and all else as it was."""
    shortened: Callable[[Instance, Floats], Instance]
    """With each part's lead time so much shorter."""
    figures: Callable[[Instance, ResultData, Floats], PartFigures]
    """At a shadow price for each limit."""
    evaluate: Callable[[Instance, Plan], ResultData]
    """It may leave out what only a report needs."""
    pins: Callable[[Instance], Pins] = lambda instance: Pins({}, {})
    """The model's own. The columns `owned`, `min_stock` and `max_stock` count in any case."""
    remarks: Callable[[Instance, ResultData, int], list[str]] = lambda instance, result, part: []
    """Sentences on one part."""
    costs_stockouts: bool = False
    """A part's own cost counts them, so that it has a best stock even without any limit."""


@dataclass(frozen=True)
class Morning:
    """The open repair orders, and the terms on which to rank them."""

    orders: Table
    state: str | None
    """Of the parts that have it, unless their orders say another."""
    prices: Floats | None
    money: float
    """What a unit of the objective is worth."""


@dataclass(frozen=True)
class Engine(Generic[Instance, Plan]):
    """The side of a model that computes. It has its own types for a problem and for a plan."""

    instance: Callable[[Problem, Spread], Instance]
    """A checked problem as arrays, and where its demand is fitted and its plans are evaluated."""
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
    margins: Margins[Instance, Plan]
    rush_list: Callable[[Instance, Plan, ResultData, Morning], RushListData] | None = None
    fit: Callable[[Instance], Rows] | None = None
    """The demand model that each part gets."""
    formulate: Callable[[Instance, Search], Formulate] | None = None
    """For the master of a result, where the model has one."""
    centred: Callable[[Instance], Instance] = lambda instance: instance
    """With the limits that `frontier` takes where the problem states none."""
    track_record: Callable[[Instance, ResultData], ResultData] | None = None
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
    prepare: Callable[[Problem], Problem] = lambda problem: problem
    """Apply the columns that change other data, such as `superseded_by`. It runs on a problem
    without faults, before any what-if."""
    limit_groups: Callable[[Problem, int], tuple[Ints, list[list[int]]]] | None = None
    """Where not every part counts in all of so many limits: each one's group, and its limits."""
