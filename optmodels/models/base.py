"""The interface between a model and the studies and reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from optmodels.core.errors import Fault
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema
from optmodels.core.study_data import RushListData
from optmodels.core.view import View
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.pricing import PricedMeasures
from solvers.portfolio.problem import Method
from solvers.search.terms import Search

Instance = TypeVar("Instance")
Plan = TypeVar("Plan")
Formulate = Callable[[PricedMeasures | None], Formulation]
"""Builds the formulation. Given None, it prices only the measures that appear in a limit, which is
fastest."""
Step = Callable[[Search], ResultData]
"""The search for one point of a frontier."""


@dataclass(frozen=True)
class Simulation:
    """The settings of one simulation. Its results do not depend on the number of threads."""

    seed: int = 0
    runs: int | None = None
    """The number of independent runs; None lets the model choose."""
    length: float | None = None
    """The length of each run after its warm-up, in the time unit; None lets the model choose."""
    repair_times: str = "exponential"
    """`exponential`, `fixed` or `lognormal`. A model refuses a law that it cannot simulate."""
    replay: bool = False


@dataclass(frozen=True)
class Approach:
    """How a problem is to be solved."""

    method: str
    own: Method | None = None
    """A user's own method. `method` is then only its name."""
    extend: Callable[[Any], object] | None = None
    """A user's function that adds variables, constraints or costs to the master problem."""

    @property
    def needs_portfolio(self) -> bool:
        return self.own is not None or self.extend is not None


@dataclass(frozen=True)
class PartFigures:
    """Each part's figures under one plan, over all its sites. NaN where the model has none."""

    demand: Floats
    pipeline: Floats
    lead_time: Floats
    """The time that `Margins.shortened` cuts: that of a repair, or for a consumable a purchase."""
    cost: Floats
    backorders: Floats
    fill_rate: Floats
    charge: Floats
    """The part's Lagrangian cost: its term of the objective, plus its coefficients times the
    duals."""
    family: Ints
    """Parts affect each other's figures only within a family, which has the row of one of them."""
    affects_systems: Flags | bool = True
    """Whether the part's backorders hold up a system, and not only the repair of an assembly."""


class Pins(NamedTuple):
    """The least and the most stock that each column or setting allows, by its name.

    An array has one entry for each row of the plan. An upper bound may instead have one for each
    part, and then caps the part's total over all sites.
    """

    lower: dict[str, Any]
    upper: dict[str, Any]


@dataclass(frozen=True)
class Margins(Generic[Instance, Plan]):
    """The functions with which a study does sensitivity analysis around a plan."""

    restocked: Callable[[Instance, Plan, Ints], Plan]
    """Returns the plan with this stock in each row, and all other decisions unchanged."""
    shortened: Callable[[Instance, Floats], Instance]
    """Returns the instance with each part's lead time cut by this amount."""
    figures: Callable[[Instance, ResultData, Floats], PartFigures]
    """Its last argument has a dual for each of the result's limits."""
    evaluate: Callable[[Instance, Plan], ResultData]
    """Evaluates a plan quickly. It may leave out what only a report needs."""
    pins: Callable[[Instance], Pins] = lambda instance: Pins({}, {})
    """The model's own bounds on stock. `owned`, `min_stock` and `max_stock` count in any case."""
    remarks: Callable[[Instance, ResultData, int], list[str]] = lambda instance, result, part: []
    """Sentences that explain one part."""
    costs_stockouts: bool = False
    """Whether a part's cost includes its stockouts, so that it has a best stock without any
    limit."""


@dataclass(frozen=True)
class OpenOrders:
    """The open repair orders, and the duals by which they are ranked for expediting."""

    orders: Table
    state: str | None
    """Today's demand state, for each part that has this state and whose orders name no other."""
    duals: Floats | None
    """The dual of each limit; None if the plan has none."""
    money: float
    """The money that one unit of the objective is worth."""


@dataclass(frozen=True)
class Engine(Generic[Instance, Plan]):
    """The side of a model that computes. It has its own types for a problem and for a plan."""

    instance: Callable[[Problem, Spread], Instance]
    """Turns a checked problem into arrays. The `Spread` runs its fits and evaluations in
    parallel."""
    methods: Callable[[Problem], Sequence[str]]
    """The methods that `compare` runs on this problem, the default first."""
    solve: Callable[[Instance, Approach, Search], ResultData]
    """Finds a plan and evaluates it afresh. Raises `UnreachableError` naming a limit that no plan
    meets, and `InputError` for a method that does not apply."""
    frontier: Callable[[Instance, int, Search], list[Step]]
    """Lists about so many searches, cheapest first, with the problem's own limits in the middle."""
    complete: Callable[[Instance, Table | None, Search], tuple[Plan, list[str]]]
    """Fills up a user's plan from the stock owned, and returns warnings on it."""
    evaluate: Callable[[Instance, Plan, Search], ResultData]
    simulate: Callable[[Instance, Plan, Simulation, Search], ResultData]
    margins: Margins[Instance, Plan]
    rush_list: Callable[[Instance, Plan, ResultData, OpenOrders], RushListData] | None = None
    fit: Callable[[Instance], Rows] | None = None
    """Lists the demand model that each part gets."""
    formulate: Callable[[Instance, Search], Formulate] | None = None
    """Gives the formulation from which a result's master problem is built, if the model has one."""
    centred: Callable[[Instance], Instance] = lambda instance: instance
    """Adds the limits that `frontier` assumes where the problem states none."""
    track_record: Callable[[Instance, ResultData], ResultData] | None = None
    """Adds to a solved result how such plans did in the holdout test on the problem's history."""


@dataclass(frozen=True)
class Model:
    """Only `engine` may load Numba or Pyomo, so that `check` and `example` start at once."""

    schema: Schema
    examples: Mapping[str, str]
    """A line about each example, by name. The problem is `examples/NAME.json` or `.xlsx`."""
    check: Callable[[Problem], list[Fault]]
    """Finds every fault that the schema cannot see. The reader calls this even if it has found
    faults itself, so a cell that it refused is blank, and a name may be missing from its table."""
    inventory: Callable[[Problem], Inventory]
    view: Callable[[Problem, ResultData], View]
    """What to show people of any result that has a plan."""
    engine: Callable[[], Engine[Any, Any]]
    contrast: Callable[[ResultData, ResultData], str] = lambda best, other: ""
    """Compares, in a sentence, the best result with that of a method that solves another model."""
    warnings: Callable[[Problem], list[str]] = lambda problem: []
    """Lists warnings on how a problem without faults was understood. Every command shows them."""
    prepare: Callable[[Problem], Problem] = lambda problem: problem
    """Apply the columns that change other data, such as `superseded_by`. It runs on a problem
    without faults, before any what-if."""
    limit_groups: Callable[[Problem, int], tuple[Ints, list[list[int]]]] | None = None
    """Groups the parts by which of so many limits count them. It returns each part's group and each
    group's limits. None means that every part counts in every limit."""
