"""Run every method with every solver on every problem. No run can harm another."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from evaluators.jit.timing import compile_seconds
from optmodels.config import Config
from optmodels.core.errors import (
    Fault,
    InputError,
    OptmodelsError,
    SolveError,
    stored_text,
    without_full_path,
)
from optmodels.core.input_questions import Assumption
from optmodels.core.problem import Problem
from optmodels.core.result import ExperimentData, is_other_model
from optmodels.core.rows import Row, plain
from optmodels.core.text import counted
from optmodels.models.base import Approach
from optmodels.models.registry import MODELS
from optmodels.studies.compare import approaches_of, solve_without_compile_time
from optmodels.studies.experiment.journal import Journal, fingerprint, run_key
from optmodels.studies.experiment.tables import tabulated
from optmodels.studies.experiment.workers import as_finished
from optmodels.studies.run import MethodLike, Run, solver_failures
from solvers.backends.checked import without_folders
from solvers.backends.lookup import solver_name
from solvers.search.terms import Progress, Search

ATTEMPTS = 3
LONG_RUN = 60.0
"""A run of more seconds is not repeated, since loading libraries hardly counts in its time."""


@dataclass(frozen=True)
class Design:
    problems: Mapping[str, Callable[[], Problem]]
    """A function that loads each problem, by name. It is called when that problem's turn comes."""
    methods: Sequence[MethodLike] | None
    configs: Sequence[Config]
    """A config for each solver. Its time limit is per run, and `threads` runs go on at a time."""
    extend: Callable[[Any], object] | None = None
    journal: Path | None = None
    force: bool = False
    """The journal may replace a file that is no journal."""


_Task = tuple[Row, str]
"""A run's row, to which its outcome is added when it ends, and its key in the journal."""


def experiment(design: Design, search: Search) -> ExperimentData:
    """Run the design. Progress goes to `search`, whose deadline ends it with the runs so far."""
    for config in design.configs:
        config.search()
    return _Runner(design, search).run()


def problem_files(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder that has JSON files and no CSV files by those JSON files."""

    def within(path: Path) -> list[Path]:
        is_bed = path.is_dir() and not any(each.suffix.lower() == ".csv" for each in path.iterdir())
        return (sorted(path.glob("*.json")) if is_bed else []) or [path]

    return list(dict.fromkeys(each for path in paths for each in within(path)))


def problem_names(files: Sequence[Path]) -> dict[Path, str]:
    """What results call each file: never its full path, and only the folders that tell it apart."""
    names = {file: without_full_path(str(file)) for file in files}
    for depth in range(2, max((len(file.parts) for file in files), default=0) + 1):
        uses = Counter(names.values())
        names |= {f: str(Path(*f.parts[-depth:])) for f, name in names.items() if uses[name] > 1}
    return names


def _by_solver(configs: Sequence[Config]) -> dict[str, Config]:
    """Name each config for its solver. Objects of the same class are numbered."""
    found, uses = {}, Counter[str]()
    for config in configs:
        uses[name := solver_name(config.solver)] += 1
        found[name if uses[name] == 1 else f"{name} {uses[name]}"] = config
    return found


class _Runner:
    def __init__(self, design: Design, search: Search) -> None:
        self._design, self._search = design, search
        self._approaches = approaches_of(design.methods or ())
        self._configs = _by_solver(design.configs)
        self._journal, self._resumed, self._read = Journal(design.journal, design.force), 0, 0
        self._rows: list[Row] = []
        self._sources: list[Path] = []
        self._assumed: list[Assumption] = []
        self._unanswered: list[InputError] = []

    def run(self) -> ExperimentData:
        deadline = self._search.deadline
        runs = as_finished(self._tasks(), self._design.configs[0], deadline)
        with solver_failures(), closing(runs):
            for (row, key), future in runs:
                self._finish(row, key, future)
        return self._data(is_whole=not deadline.passed())

    def _tasks(self) -> Iterator[tuple[_Task, Callable[[], Row]]]:
        design = self._design
        for name, load in design.problems.items():
            if self._search.deadline.passed():
                return
            self._search.report(Progress("problems", done=self._read, total=len(design.problems)))
            self._read += 1
            try:
                problem = load()
            except InputError as error:
                self._rows.append({"problem": name, **_failure(error)})
                self._unanswered += [error] * bool(error.questions)
                continue
            self._sources += problem.sources
            self._assumed += problem.assumed
            known = fingerprint(problem)
            approaches = self._approaches or approaches_of(
                MODELS[problem.model].engine().methods(problem)
            )
            for method, approach in approaches.items():
                for solver, config in self._configs.items():
                    alone = replace(config, threads=1, scheduler=None)
                    row = {
                        "problem": name,
                        "model": problem.model,
                        "method": method,
                        "solver": solver,
                    }
                    key = run_key(known, method, alone, design.extend)
                    self._rows.append(row)
                    if key in self._journal.runs:
                        row |= self._journal.runs[key]
                        self._resumed += 1
                    else:
                        yield (row, key), partial(_one_run, problem, approach, alone, design.extend)

    def _finish(self, row: Row, key: str, future: Future[Any]) -> None:
        """Record a run's outcome. A failure stays out of the journal, so that it is tried again."""
        try:
            outcome = future.result()
        except BaseException as error:
            if self._search.deadline.passed():  # The signal has reached its process too.
                return
            has_died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
            outcome = _failure(SolveError("Its process died.") if has_died else error)
        row.update(outcome)
        if outcome["status"] != "failed":
            self._journal.add(key, outcome)

    def _data(self, is_whole: bool) -> ExperimentData:
        rows = [row for row in self._rows if "status" in row]
        questions = [question for error in self._unanswered for question in error.questions]
        if all(row["status"] == "failed" for row in rows):
            errors = "\n".join(list(dict.fromkeys(row["error"] for row in rows))[:10])
            if is_whole and all(row["is_bad_input"] for row in rows):
                raise InputError(self._faults(rows) if questions else errors, questions)
            raise SolveError(errors or "No run had ended.")
        warnings = []
        if not is_whole:
            again = " The same command goes on from here." * (self._design.journal is not None)
            warnings.append(f"Stopped after {counted(len(rows), 'run')}.{again}")
        return replace(
            tabulated(rows),
            resumed=self._resumed,
            warnings=tuple(warnings),
            sources=tuple(self._sources),
            assumed=self._assumed,
            questions=questions,
        )

    def _faults(self, failed: Sequence[Row]) -> list[Fault]:
        """All that is wrong with the problems, apart from their questions."""
        asking = set(map(stored_text, self._unanswered))
        others = dict.fromkeys(row["error"] for row in failed if row["error"] not in asking)
        own = [fault for error in self._unanswered for fault in error.faults]
        return own + [Fault(line) for text in others for line in text.splitlines()]


def _one_run(problem: Problem, approach: Approach, config: Config, extend: Any) -> Row:
    """Solve and time one run. It is repeated if it had to load or compile code, for a fair time."""
    try:
        for _ in range(ATTEMPTS):
            modules, compiled = len(sys.modules), compile_seconds()
            run = Run(problem, config, config.search(), extend)
            result = solve_without_compile_time(run, approach)
            is_warm = (len(sys.modules), compile_seconds()) == (modules, compiled)
            if is_warm or result.seconds > LONG_RUN:
                break
    except (Exception, SystemExit) as error:  # A third party's method may raise anything.
        return _failure(error)
    names = ("status", "objective", "bound", "lp_bound", "seconds")
    outcome = {name: plain(getattr(result, name)) for name in names}
    return outcome | {
        "different_model": is_other_model(result),
        "bound_evaluator": result.totals.bound_evaluator,
    }


def _failure(error: BaseException) -> Row:
    reason = (
        stored_text(error) if isinstance(error, OptmodelsError) else without_folders(repr(error))
    )
    return {"status": "failed", "error": reason, "is_bad_input": isinstance(error, InputError)}
