"""The commands as Python functions."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict, Unpack

from optmodels.answers import Comparison, Fit, Frontier, Result
from optmodels.config import configure
from optmodels.core.errors import InputError
from optmodels.core.problem import Problem
from optmodels.models.base import Simulation
from optmodels.models.registry import MODELS
from optmodels.reading.loading import read_problem
from optmodels.studies.compare import compare as compare_methods
from optmodels.studies.frontier import FRONTIER_POINTS
from optmodels.studies.frontier import frontier as trace_frontier
from optmodels.studies.run import Run

Source = Problem | str | PathLike[str] | Mapping[str, Any] | Any
"""A problem, or anything that `load` takes."""


class Options(TypedDict, total=False):
    """The keyword arguments that every function takes. Each is the flag of the same name."""

    set: Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    config: str | PathLike[str] | Mapping[str, Any] | None
    solver: str | None
    gap: float | None
    time_limit: float | None
    threads: int | None
    scheduler: str | None


def load(
    source: Any, *, set: Mapping[str, Any] | None = None, columns: Mapping[str, str] | None = None
) -> Problem:
    """Read a problem from a file or folder, or from dicts, rows or DataFrames.

    `set` changes a setting, a cell (`fleets.City.max_backorders`) or a column (`parts.price`).
    `columns` says which of your headers a column has. Raises `InputError` with every fault.
    """
    schemas = {name: model.schema for name, model in MODELS.items()}
    return read_problem(
        source, dict(set or {}), columns or {}, schemas, lambda read: MODELS[read.model].check(read)
    )


def solve(problem: Source, method: str | None = None, **options: Unpack[Options]) -> Result:
    """What to buy: the best plan found, with a proven bound on how much better any can be.

    Where no plan can meet a limit, the result's status is `infeasible` and its warning names it.
    """
    run = _start(problem, options)
    return Result.of(run, run.solve(method))


def evaluate(problem: Source, plan: Any = None, **options: Unpack[Options]) -> Result:
    """What a plan achieves. It is a result, a file or rows; by default, the stock owned."""
    run = _start(problem, options)
    return Result.of(run, run.evaluate(plan))


def simulate(
    problem: Source,
    plan: Any = None,
    *,
    seed: int = 0,
    replay: bool = False,
    repair_times: str = "exponential",
    runs: int | None = None,
    length: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """What a plan achieves in an event simulation, or with `replay` on the problem's history."""
    run, terms = _start(problem, options), Simulation(seed, runs, length, repair_times, replay)
    return Result.of(run, run.simulate(plan, terms))


def compare(
    problem: Source, methods: Sequence[str] | None = None, **options: Unpack[Options]
) -> Comparison:
    """Each method's plan, its gap to the best bound of them all, and its time."""
    run, names = _start(problem, options), [methods] if isinstance(methods, str) else methods
    return Comparison.of(run, compare_methods(run, names))


def frontier(
    problem: Source, points: int = FRONTIER_POINTS, **options: Unpack[Options]
) -> Frontier:
    """What each further step of service costs: about `points` plans, cheapest first."""
    run = _start(problem, options)
    return Frontier.of(run, trace_frontier(run, points))


def fit(problem: Source, **options: Unpack[Options]) -> Fit:
    """The demand model that each part gets."""
    run = _start(problem, options)
    return Fit(run.fit(), run.problem)


def _start(source: Source, options: Options) -> Run:
    if unknown := options.keys() - Options.__annotations__.keys():
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {known}")
    flags: dict[str, Any] = dict(options)
    changes, columns = flags.pop("set", None), flags.pop("columns", None)
    config = configure(flags.pop("config", None), **flags)
    search = config.search()
    if not isinstance(source, Problem):
        return Run(load(source, set=changes, columns=columns), config, search)
    if changes or columns:
        raise InputError("This problem is already loaded. Give `set` and `columns` to `load`.")
    return Run(source, config, search)
