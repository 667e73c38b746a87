"""Each command: its flags, and what it asks for."""

import sys
from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from evaluators.demand.kept_tables import tables_kept
from optmodels import api
from optmodels.cli import listings
from optmodels.cli.flags import (
    AsJson,
    CompareFlags,
    Force,
    InputFlags,
    Out,
    PartFlags,
    RunFlags,
    option,
    with_shared_flags,
)
from optmodels.cli.session import answer, answer_experiment, answer_without_problem
from optmodels.reports.writers.saving import DOCUMENT_SUFFIXES, with_suffix
from optmodels.studies.backtest import ORIGINS
from optmodels.studies.experiment.running import problem_files
from optmodels.studies.frontier import FRONTIER_POINTS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="To begin: optmodels example rail --out rail.xlsx, then optmodels solve rail.xlsx",
)

_JOURNAL = "Note finished runs here, and skip those that it has (default: only until all are done)."
_KEEP = "Keep each --set, --column and answer to a question in this .toml file, for --config."
_FROM = "An earlier result. Its quantities are kept wherever that stays within the gap."
_RESULT = "A result, as .json, .xlsx or .csv."
_ORDERS = "The open repair orders: order, part, and optionally status, opened and state."
_STATE = "Today's demand state, of the parts that have it (default: each one's usual state)."
_PLAN = "A result, or a table of names and stock (default: the stock owned)."
Plan = Annotated[Path | None, option("--plan", "PLAN", _PLAN)]


def _show_version(asked: bool) -> None:
    if asked:
        sys.stdout.write(f"optmodels {version('optmodels')}\n")
        raise typer.Exit


@app.callback()
def _optmodels(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """How many repairable spares to buy, where to keep them and when to rush a repair."""


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Which example.")] = None,
    out: Annotated[
        list[Path] | None,
        option("--out", "FILE", "Write it as .xlsx, .json, .toml or a folder of CSV files."),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """What can I start from? List the shipped examples, or write one."""
    listings.example(name, out or [], force, as_json)


@app.command()
@with_shared_flags
def check(
    flags: InputFlags,
    out: Annotated[Path | None, option("--out", "FILE", _KEEP)] = None,
    force: Force = False,
) -> None:
    """Was my file understood? Show every fault, or what each column was taken for."""
    listings.check(flags, out, force)


@app.command()
@with_shared_flags
def solve(
    flags: RunFlags,
    method: Annotated[
        str | None, option("--method", "NAME", "How to search; compare shows the methods.")
    ] = None,
    old: Annotated[Path | None, option("--from", "OLD", _FROM)] = None,
) -> None:
    """What should I buy?"""

    has_report = with_suffix(flags.out or (), *DOCUMENT_SUFFIXES)
    with tables_kept() if has_report else nullcontext():
        answer(flags, lambda run: api.solve(run, method, from_=old), [old], searches=True)


@app.command()
@with_shared_flags
def explain(
    flags: PartFlags,
    plan: Annotated[
        Path | None, option("--plan", "PLAN", "A result (default: solve first).")
    ] = None,
) -> None:
    """Why this stock?"""
    answer(flags, lambda run: api.explain(run, flags.part, plan), [plan], searches=True)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help=_RESULT)],
    new: Annotated[Path, typer.Argument(metavar="NEW", help=_RESULT)],
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """What changed between two results, and why?"""
    answer_without_problem(
        RunFlags(old, as_json=as_json, out=out, force=force), [old, new], lambda: api.diff(old, new)
    )


@app.command()
@with_shared_flags
def expedite(
    flags: RunFlags,
    plan: Annotated[Path, option("--plan", "PLAN", "The result whose thresholds you follow.")],
    orders: Annotated[Path, option("--orders", "FILE", _ORDERS)],
    state: Annotated[str | None, option("--state", "NAME", _STATE)] = None,
) -> None:
    """Which open repairs do I rush today?"""
    answer(flags, lambda run: api.expedite(run, plan, orders, state=state), [plan, orders])


@app.command()
@with_shared_flags
def evaluate(flags: RunFlags, plan: Plan = None) -> None:
    """How good is this plan?"""
    answer(flags, lambda run: api.evaluate(run, plan), [plan])


@app.command()
@with_shared_flags
def simulate(
    flags: RunFlags,
    plan: Plan = None,
    seed: Annotated[int, option("--seed", "N", "The same seed gives the same figures.")] = 0,
    replay: Annotated[
        bool, typer.Option("--replay", help="Use the file's own history of demand.")
    ] = False,
    repair_times: Annotated[
        str, option("--repair-times", "SHAPE", "exponential, fixed or lognormal.")
    ] = "exponential",
    runs: Annotated[int | None, option("--runs", "N", "How many independent runs.")] = None,
    length: Annotated[
        float | None, option("--length", "TIME", "Of each run, in the problem's time unit.")
    ] = None,
) -> None:
    """Does an event simulation agree?"""
    ask = partial(api.simulate, plan=plan, seed=seed, replay=replay, repair_times=repair_times)
    answer(flags, partial(ask, runs=runs, length=length), [plan], searches=True)


@app.command()
@with_shared_flags
def compare(
    flags: CompareFlags,
    methods: Annotated[
        list[str] | None, option("--method", "NAME", "Run only this method. May repeat.")
    ] = None,
    journal: Annotated[Path | None, option("--journal", "FILE", _JOURNAL)] = None,
) -> None:
    """How far is each method from the bound, and how fast? Also over many problems and solvers."""
    files = problem_files(flags.file)
    if files != flags.file[:1] or len(flags.solvers) > 1 or journal:
        answer_experiment(flags, files, methods, journal)
    else:
        one = flags.one(files[0], flags.solvers[0])
        answer(one, lambda run: api.compare(run, methods), searches=True)


@app.command()
def generate(
    bed: Annotated[
        str, typer.Argument(metavar="BED", help="fleet, pooling, closed-loop or echelon.")
    ],
    out: Annotated[Path, option("--out", "FOLDER", "Where to write the problems.")],
    seed: Annotated[int, option("--seed", "N", "The same seed gives the same problems.")] = 0,
    count: Annotated[
        int | None, option("--count", "N", "A sample of so many (default: all).")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """What can I test a method on? Write a paper's test bed as problem files."""
    listings.generate(bed, out, seed, count, force, as_json)


@app.command()
@with_shared_flags
def frontier(
    flags: RunFlags,
    points: Annotated[int, option("--points", "N", "About how many plans.")] = FRONTIER_POINTS,
) -> None:
    """What does each further step of service cost?"""
    answer(flags, lambda run: api.frontier(run, points), searches=True)


@app.command()
@with_shared_flags
def fit(flags: RunFlags) -> None:
    """What demand model does each part get?"""
    answer(flags, api.fit)


@app.command()
@with_shared_flags
def backtest(
    flags: RunFlags,
    fits: Annotated[
        list[str] | None, option("--fit", "NAME", "Try only this fit. May repeat.")
    ] = None,
    origins: Annotated[
        int, option("--origins", "N", "At how many points to cut the history.")
    ] = ORIGINS,
) -> None:
    """Would plans like this have kept their promise on my history?"""
    answer(flags, lambda run: api.backtest(run, fits, origins=origins), searches=True)


@app.command()
def solvers(as_json: AsJson = False) -> None:
    """Which solvers and plug-ins can be used here?"""
    listings.solvers(as_json)


@app.command("warm-up")
def warm_up(
    threads: Annotated[
        int | None, typer.Option("--threads", metavar="N", min=1, help="Cores (default: all).")
    ] = None,
) -> None:
    """Can the first run be quick too? Compile all numerical code now, as for an image."""
    from optmodels.cli.warm_up import warm_up as compile_all

    compile_all(threads)
