"""The arguments and flags that commands share, declared once."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import typer

from optmodels.api import load
from optmodels.config import Config, configure, kept_answers
from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT
from optmodels.core.kept_answers import NO_ANSWERS, KeptAnswers
from optmodels.core.problem import Problem
from optmodels.reports.writers.json_file import write_json


def option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


AsJson = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]

_FILE = "A workbook, a CSV file or a folder of them, or a JSON or TOML file."
_FILES = f"{_FILE} Or several, or a folder of JSON files."
_SET = (
    "Change a setting, a cell (fleets.City.max_backorders=0.2) or a column, or scale one "
    '("parts.lead_time*=0.8", "parts.demand*=1.15"). May repeat.'
)
_COLUMN = 'Say which of your columns is meant, as in "price=Cost EUR". May repeat.'
_YES = "Take the suggested answer to each question about the file. The result lists them."
_OUT = "Write .json, .csv, .xlsx or .html; for solve also the master, as .lp or .mps. May repeat."
_HISTORY = "A ledger or history of demand that stands in a file of its own."
_CONFIG = "A TOML file that keeps --set, --column, and search and solver settings."
_SOLVER = "highs (default), a name such as cbc or gurobi, pyomo:NAME, pulp:NAME or a plug-in."
_GAP = "Stop this close to the bound (default 0.0001). 0 asks for proof."
_TIME_LIMIT = "Stop by then, with the best plan so far."
_THREADS = "How many cores to use (default: all)."
_SCHEDULER = "A Dask scheduler whose workers share the work."
_FORCE = "Replace a file even if optmodels did not write it, or it has been edited since."
Force = Annotated[bool, typer.Option("--force", help=_FORCE)]
Out = Annotated[list[Path] | None, option("--out", "FILE", _OUT)]


@dataclass(frozen=True)
class InputFlags:
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE, show_default=False)]
    changes: Annotated[list[str] | None, option("--set", "KEY=VALUE", _SET)] = None
    columns: Annotated[list[str] | None, option("--column", "NAME=HEADER", _COLUMN)] = None
    history: Annotated[Path | None, option("--history", "FILE", _HISTORY)] = None
    config: Annotated[Path | None, option("--config", "FILE", _CONFIG)] = None
    yes: Annotated[bool, typer.Option("--yes", "-y", help=_YES)] = False
    as_json: AsJson = False

    @property
    def answer_flags(self) -> list[str]:
        """Each `--set` and `--column` as a list of command-line arguments."""
        return [*_arguments("--set", self.changes), *_arguments("--column", self.columns)]

    @property
    def answers(self) -> KeptAnswers:
        """What `--set` and `--column` say. They add to a list that the config has begun."""
        return NO_ANSWERS.with_flags(self.answer_flags).with_lists_of(kept_answers(self.config))

    def with_flags(self, arguments: Sequence[str]) -> Self:
        """Add further `--set` and `--column` flags, such as those of a question's choice."""
        texts = {"--set": list(self.changes or ()), "--column": list(self.columns or ())}
        for flag, text in zip(arguments[::2], arguments[1::2], strict=True):
            texts[flag].append(text)
        return replace(self, changes=texts["--set"], columns=texts["--column"])

    def load(self) -> Problem:
        changes, columns, _ = self.answers
        return load(
            self.file,
            set=changes,
            columns=columns,
            history=self.history,
            yes=self.yes,
            config=self.config,
        )


@dataclass(frozen=True)
class RunFlags(InputFlags):
    out: Out = None
    force: Force = False
    solver: Annotated[str | None, option("--solver", "NAME", _SOLVER)] = None
    gap: Annotated[float | None, option("--gap", "SHARE", _GAP)] = None
    time_limit: Annotated[float | None, option("--time-limit", "SECONDS", _TIME_LIMIT)] = None
    threads: Annotated[int | None, option("--threads", "N", _THREADS)] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", _SCHEDULER)] = None

    def configured(self) -> Config:
        names = ("solver", "gap", "time_limit", "threads", "scheduler")
        return configure(self.config, **{name: getattr(self, name) for name in names})


@dataclass(frozen=True, kw_only=True)
class PartFlags(RunFlags):
    part: Annotated[str, typer.Argument(metavar="PART", help="In closed-loop, a site.")]


@dataclass(frozen=True)
class CompareFlags(RunFlags):
    file: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES, show_default=False)]  # type: ignore[assignment]
    solver: Annotated[list[str] | None, option("--solver", "NAME", f"{_SOLVER} May repeat.")] = None  # type: ignore[assignment]

    def one(self, file: Path, solver: str | None) -> RunFlags:
        own: dict[str, Any] = {"file": file, "solver": solver}
        return RunFlags(**vars(self) | own)

    @property
    def solvers(self) -> Sequence[str | None]:
        return list(dict.fromkeys(self.solver)) if self.solver else [None]


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of the command's first parameter as a parameter of its own.

    Under `--json`, questions about the input are printed as JSON in place of the result.
    """
    first, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(first.annotation).parameters

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        flags = first.annotation(**{name: given.pop(name) for name in shared})
        try:
            command(flags, **given)
        except InputError as error:
            if error.questions and flags.as_json:
                faults = list(map(asdict, error.faults))
                content = {"format": FORMAT, "questions": error.questions, "faults": faults}
                write_json(content, sys.stdout)
            raise

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def _arguments(flag: str, texts: list[str] | None) -> list[str]:
    pairs = [text.partition("=") for text in texts or ()]
    if faults := [
        Fault(f'{flag} "{key}{sign}{value}" needs a name, then "=", then a value.')
        for key, sign, value in pairs
        if not (sign and key.strip())
    ]:
        raise InputError(faults)
    return [argument for text in texts or () for argument in (flag, text)]
