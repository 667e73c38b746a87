"""The commands as Python functions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, TypeGuard, Unpack

from optmodels.answers import (
    Backtest,
    Comparison,
    Diff,
    Experiment,
    Explanation,
    Fit,
    Frontier,
    Result,
    RushList,
)
from optmodels.config import Config, ConfigSource, configure, kept_answers
from optmodels.core.errors import InputError
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.problem import Problem
from optmodels.importing.loading import import_problem
from optmodels.importing.settings import given_entries, is_what_if
from optmodels.models.base import Simulation
from optmodels.models.registry import MODELS, SCHEMAS
from optmodels.studies.backtest import ORIGINS
from optmodels.studies.backtest import backtest as replay_plans
from optmodels.studies.compare import compare as compare_methods
from optmodels.studies.diff import diff as diff_results
from optmodels.studies.expedite import expedite as rush_orders
from optmodels.studies.experiment.journal import check_journal
from optmodels.studies.experiment.running import Design, experiment, problem_files, problem_names
from optmodels.studies.explain import explain as explain_part
from optmodels.studies.frontier import FRONTIER_POINTS
from optmodels.studies.frontier import frontier as trace_frontier
from optmodels.studies.run import MethodLike, Run
from optmodels.studies.solve_from import solve_from
from optmodels.studies.what_if import scaled
from solvers.backends.lookup import SolverLike
from solvers.search.terms import Search

Source = Problem | str | PathLike[str] | Mapping[str, Any] | Any
"""A problem, or anything that `load` takes."""

_READING = ("set", "columns", "history", "yes")


class Options(TypedDict, total=False):
    """The keyword arguments that every function takes. Each is the flag of the same name."""

    set: Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    history: Any
    yes: bool
    config: ConfigSource
    solver: SolverLike | None
    gap: float | None
    time_limit: float | None
    threads: int | None
    scheduler: str | None


def load(
    source: Any,
    *,
    set: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    history: Any = None,
    yes: bool = False,
    config: ConfigSource = None,
    threads: int | None = None,
) -> Problem:
    """Read a problem from a file or folder, or from dicts, rows or DataFrames.

    `set` changes a setting, a cell (`fleets.City.max_backorders`) or a column (`parts.price`);
    with a `*` after the name, it scales that. `columns` says which of your headers a column has,
    and a `config` may hold both. `history` is a ledger or history that stands apart. Raises
    `InputError` with every fault and question. With `yes`, a question's suggested answer is taken.
    """
    configure(config, threads=threads)
    kept = kept_answers(config)
    typed = KeptAnswers(dict(set or {}), dict(columns or {})).with_lists_of(kept)
    found = import_problem(
        source, history, typed, kept, SCHEMAS, lambda read: MODELS[read.model].check(read), yes
    )
    what_ifs = [each for layer in given_entries(kept, typed) for each in layer if is_what_if(each)]
    found = scaled(MODELS[found.model].prepare(found), what_ifs)
    return replace(found, warnings=(*found.warnings, *MODELS[found.model].warnings(found)))


def solve(
    problem: Source,
    method: MethodLike | None = None,
    *,
    extend: Callable[[Any], object] | None = None,
    from_: Any = None,
    **options: Unpack[Options],
) -> Result:
    """What to buy: the best plan found, with a proven bound on how much better any can be.

    Where no plan can meet a limit, the result's status is `infeasible` and its warning names it.
    `method` is a name, an algorithm from `solvers`, or a function of a portfolio and a search.
    `extend` is called with the Pyomo master, to add constraints, variables and costs to it.
    `from_` is an earlier result, whose quantities are kept wherever that stays within the gap.
    """
    run = _start(problem, options, extend)
    found = run.solve(method) if from_ is None else solve_from(run, _stored(from_), method)
    return Result.of(run, found)


def explain(
    problem: Source, part: str, plan: Any = None, **options: Unpack[Options]
) -> Explanation:
    """Why a part has its stock, in this plan or else in the one that `solve` finds."""
    return Explanation(**vars(explain_part(_start(problem, options), str(part), plan)))


def diff(old: Any, new: Any) -> Diff:
    """What changed between two results, and why. Each is a `Result`, its dict or its file."""
    return Diff(**vars(diff_results(_stored(old), _stored(new))))


def expedite(
    problem: Source, plan: Any, orders: Any, *, state: str | None = None, **options: Unpack[Options]
) -> RushList:
    """Which of the open repair orders to rush today. They are a file, rows or a DataFrame.

    `state` is today's demand state, of the parts that have it and whose orders name none.
    """
    return RushList(**vars(rush_orders(_start(problem, options), plan, orders, state)))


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
    problem: Source | Sequence[Source],
    methods: Sequence[MethodLike] | MethodLike | None = None,
    *,
    solvers: Sequence[SolverLike] | None = None,
    extend: Callable[[Any], object] | None = None,
    journal: str | PathLike[str] | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> Any:
    """Each method's plan, its gap to the best bound of them all, and its time: a `Comparison`.

    For a list of problems, a folder of JSON files, or several `solvers`, an `Experiment`. Its
    finished runs are noted in the `journal`, and are not run again. With `force`, the journal may
    replace a file that is no journal.
    """
    methods = methods if methods is None else list(methods) if _is_list(methods) else [methods]
    flags: dict[str, Any] = dict(options)
    solver = flags.pop("solver", None) if solvers is None else solvers
    given: list[Any] = list(solver) if _is_list(solver) else [solver]
    named = [each for place, each in enumerate(given) if each not in given[:place]]
    problems = _problems(problem)
    if problems is None and len(named) == 1 and journal is None:
        run = _start(problem, {**options, "solver": named[0]}, extend)
        found = compare_methods(run, methods)
        return Comparison(tuple(Result.of(run, each) for each in found.results), found.failures)
    configs = [_config({**options, "solver": name}, extend) for name in named or [None]]
    problems = problems or _by_name([problem])
    loads = {name: partial(_loaded, source, options) for name, source in problems.items()}
    kept = None if journal is None else Path(journal)
    if kept:
        inputs = [*problems.values(), options.get("history"), options.get("config")]
        check_journal(kept, [Path(each) for each in inputs if isinstance(each, str | PathLike)])
    design = Design(loads, methods, configs, extend, kept, force)
    return Experiment(**vars(experiment(design, Search())))


def generate(
    bed: str,
    out: str | PathLike[str],
    *,
    seed: int = 0,
    count: int | None = None,
    force: bool = False,
) -> list[Path]:
    """Write the test bed of a model, or a sample of so many problems, as JSON files in a folder.

    Without `force`, the folder may hold no JSON files but the same ones.
    """
    from optmodels.examples.beds.generating import write_bed

    return write_bed(bed, seed, count, Path(out), force)


def frontier(
    problem: Source, points: int = FRONTIER_POINTS, **options: Unpack[Options]
) -> Frontier:
    """What each further step of service costs: about `points` plans, cheapest first."""
    run = _start(problem, options)
    return Frontier(tuple(Result.of(run, point) for point in trace_frontier(run, points)))


def fit(problem: Source, **options: Unpack[Options]) -> Fit:
    """The demand model that each part gets."""
    run = _start(problem, options)
    return Fit(run.fit(), run.problem)


def backtest(
    problem: Source,
    fits: Sequence[str] | str | None = None,
    *,
    origins: int = ORIGINS,
    **options: Unpack[Options],
) -> Backtest:
    """Whether plans like this would have kept their promise on the problem's own history.

    Each fit plans at so many `origins`, or only at `fit_until`, and meets the later periods.
    """
    fits = [fits] if isinstance(fits, str) else fits
    return Backtest(**vars(replay_plans(_start(problem, options), fits, origins)))


def _stored(result: Any) -> Any:
    return result._content() if isinstance(result, Result) else result


def _start(source: Source, options: Options, extend: Any = None) -> Run:
    """Start the clock, and load the problem. The command passes a run that it has started."""
    if isinstance(source, Run):
        return source
    config = _config(options, extend)
    search = config.search()
    return Run(_loaded(source, options), config, search, extend)


def _config(options: Options, extend: Any) -> Config:
    if unknown := options.keys() - Options.__annotations__.keys():
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {known}")
    if extend is not None and not callable(extend):
        raise InputError(f"extend must be a function of the Pyomo model, not {extend!r}.")
    flags: dict[str, Any] = {n: v for n, v in options.items() if n not in _READING}
    return configure(flags.pop("config", None), **flags)


def _loaded(source: Source, options: Options) -> Problem:
    given: dict[str, Any] = {name: options.get(name) for name in _READING}
    if not isinstance(source, Problem):
        return load(source, **given, config=options.get("config"), threads=options.get("threads"))
    if given["set"] or given["columns"] or given["history"] is not None:
        raise InputError(
            "This problem is already loaded. Give `set`, `columns` and `history` to `load`."
        )
    return source


def _problems(given: Any) -> dict[str, Source] | None:
    """Return several problems by name, or None if `load` takes the argument as one problem."""
    if isinstance(given, str | PathLike):
        files = problem_files([Path(given)])
        return None if files == [Path(given)] else _by_name(files)
    if isinstance(given, Mapping):
        return (
            dict(given) if given and all(isinstance(v, Problem) for v in given.values()) else None
        )
    if not (isinstance(given, list | tuple) and given and all(map(_is_problem, given))):
        return None
    return _by_name(given)


def _is_problem(source: Any) -> bool:
    if isinstance(source, Mapping):
        return _is_list(source.get("parts")) or _is_list(source.get("sites"))
    return isinstance(source, Problem | str | PathLike)


def _by_name(sources: Sequence[Source]) -> dict[str, Source]:
    names = problem_names([Path(each) for each in sources if isinstance(each, str | PathLike)])
    return {
        names[Path(source)] if isinstance(source, str | PathLike) else f"problem {number}": source
        for number, source in enumerate(sources, 1)
    }


def _is_list(value: Any) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)
