"""The finished runs of an experiment, a line each, from which an interrupted one goes on."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from optmodels.config import Config
from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT
from optmodels.core.problem import Problem
from optmodels.core.rows import Row
from solvers.backends.lookup import solver_name

_HEADER = json.dumps({"format": FORMAT, "journal": "optmodels compare"})


class Journal:
    """The finished runs, kept in a file if there is a path. A line cut by a crash is skipped."""

    def __init__(self, path: Path | None, force: bool = False) -> None:
        self._path = path
        self.runs: dict[str, Row] = {}
        if path is None:
            return
        try:
            lines = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
            if force and lines[:1] != [_HEADER]:
                path.write_bytes(b"")
                lines = []
        except OSError as error:
            raise self._unusable(error) from error
        if lines and lines[0] != _HEADER:
            message = (
                "this is not a journal of compare, and is left as it is. Name another, or give "
                "--force (in Python, force=True) to replace it."
            )
            raise InputError([Fault(message, str(path))])
        for line in lines[1:]:
            with suppress(ValueError, TypeError):
                self.runs.update(json.loads(line))
        self._append("" if lines else _HEADER)

    def add(self, key: str, run: Row) -> None:
        self._append(json.dumps({key: run}))

    def _append(self, line: str) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
        except OSError as error:
            raise self._unusable(error) from error

    def _unusable(self, error: OSError) -> InputError:
        message = f"the journal cannot be kept here: {error.strerror}. Name another with --journal."
        return InputError([Fault(message, str(self._path))])


def check_journal(path: Path, inputs: Iterable[Path]) -> None:
    """Even with `force`, a journal does not replace an input, or a file in a problem's folder."""
    places = {path.resolve(), *[path.resolve().parent] * (path.suffix.lower() in (".csv", ".tsv"))}
    if any(source.resolve() in places for source in inputs):
        message = "this file is an input, and is never written over. Name another journal."
        raise InputError([Fault(message, str(path))])


def discard_if_empty(path: Path) -> None:
    with suppress(OSError):
        if path.read_text("utf-8", "replace").strip() == _HEADER:
            path.unlink()


def run_key(problem: str, method: str, config: Config, extend: object) -> str:
    """What identifies a run, given the fingerprint of its problem.

    A back-end object is known by its class and its attributes, since its `repr` may hold only an
    address.
    """
    if not isinstance(solver := config.solver, str):
        state = hashlib.sha256(repr(solver.__getstate__()).encode()).hexdigest()[:32]
        config = replace(config, solver=f"{solver_name(solver)} {state}")
    return f"{problem} {method} {config} {getattr(extend, '__name__', None)}"


def fingerprint(problem: Problem) -> str:
    """Hash all of a problem's data, so that a changed file or `--set` is solved anew."""
    digest = hashlib.sha256(repr((version("optmodels"), dict(problem.settings))).encode())
    digest.update(repr(problem.setting_units).encode())
    tables = [*problem.tables.values(), *filter(None, [problem.repeats])]
    kinds = [kind for table in tables for kind in (table.columns, table.extra, table.cell_units)]
    columns = [column for kind in kinds for column in kind.values()]
    if problem.what_ifs:
        digest.update(repr(problem.what_ifs).encode())
    if (history := problem.history) is not None:
        columns += [history.quantities, *(history.places or ())]
        digest.update(repr((history.periods, history.period_length)).encode())
    for column in columns:
        digest.update(
            repr(column.tolist()).encode() if column.dtype == object else column.tobytes()
        )
    return digest.hexdigest()[:32]
