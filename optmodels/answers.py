"""The objects that the API returns: a study's data, which can be printed, saved and plotted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from optmodels.config import Config
from optmodels.core.errors import Fault, InputError, without_full_path
from optmodels.core.formats import FORMAT
from optmodels.core.input_questions import Assumption
from optmodels.core.problem import Problem
from optmodels.core.result import (
    Alternatives,
    Background,
    BacktestData,
    ComparisonData,
    ExperimentData,
    ResultData,
)
from optmodels.core.rows import Row, Rows, plain
from optmodels.core.study_data import DiffData, ExplanationData, RushListData
from optmodels.core.view import Chart
from optmodels.models.registry import MODELS
from optmodels.reading.declarations import settings_of
from optmodels.reports.documents.backtest import backtest_document
from optmodels.reports.documents.comparison import ComparisonReport
from optmodels.reports.documents.diff import diff_document
from optmodels.reports.documents.document import Document, Subject, for_readers
from optmodels.reports.documents.experiment import experiment_document
from optmodels.reports.documents.explanation import ExplanationReport
from optmodels.reports.documents.fit import fit_document
from optmodels.reports.documents.frontier import FrontierReport
from optmodels.reports.documents.plan import no_plan_document, plan_document
from optmodels.reports.documents.rush_list import rush_list_document
from optmodels.reports.writers.csv_file import write_csv
from optmodels.reports.writers.json_file import save_json
from optmodels.reports.writers.safe_write import written_whole
from optmodels.reports.writers.saving import (
    MASTER_SUFFIXES,
    NO_MASTER,
    check_destinations,
    with_suffix,
)
from optmodels.reports.writers.terminal import summary
from optmodels.studies.background import background
from optmodels.studies.master import master_model
from optmodels.studies.recorded_inputs import recorded_inputs
from optmodels.studies.run import Run
from solvers.backends.lookup import solver_name
from solvers.search.terms import Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(ABC):
    """Members with an underscore are hidden from users, and shared with the command."""

    _KEYS: ClassVar[tuple[str, ...]]
    """The attributes that the JSON holds."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        content: dict[str, Any] = plain(self._content())
        return content

    def save(self, *paths: str | PathLike[str], force: bool = False) -> None:
        """Write a `.json`, `.csv`, `.xlsx` or `.html` file for each path, as `--out` does.

        A result that has a master also writes that, as `.lp` or `.mps`. Only with `force` is a
        file replaced that is not an earlier result.
        """
        self._save([Path(path) for path in paths], force)

    def plot(self, title: str = "") -> "Figure":
        """The report's charts as one matplotlib figure; or only those with `title` in theirs."""
        from optmodels.reports.writers.plots import figure_of

        def titled(document: Document) -> list[Chart]:
            charts = [*document.charts, *document.appendix_charts]
            return [chart for chart in charts if title.casefold() in chart.title.casefold()]

        if not (title and titled(document := self._document())):
            document = self._full_document(self._study(None, with_alternatives=True))
        if chosen := titled(document):
            return figure_of(chosen, document.units)
        known = "; ".join(c.title for c in (*document.charts, *document.appendix_charts)) or "none"
        raise InputError(f'No chart has "{title}" in its title. The charts are: {known}.')

    def __str__(self) -> str:
        return summary(self._document())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    def _content(self) -> dict[str, Any]:
        """Return the content of `to_dict`, with each table still held by column."""
        return {"format": FORMAT} | {name: getattr(self, name) for name in self._KEYS}

    @abstractmethod
    def _table(self) -> Rows:
        """Return the table that a CSV file holds."""

    @abstractmethod
    def _document(self) -> Document:
        """Return the document for the terminal."""

    def _full_document(self, found: Background) -> Document:
        """Return the document for a workbook or a page, given what `_study` found."""
        return for_readers(self._document(), self._inputs())

    @abstractmethod
    def _inputs(self) -> Sequence[Path]:
        """Return the files that were read, which are never written over."""

    def _proof_of_infeasibility(self) -> ResultData | None:
        return None

    def _has_master(self) -> bool:
        return False

    def _study(self, search: Search | None, with_alternatives: bool) -> Background:
        """Run the solves with which a report compares a plan, by the deadline of `search`."""
        return Background()

    def _save(self, paths: Sequence[Path], force: bool, search: Search | None = None) -> list[str]:
        """Write the files and return any warnings.

        Those that hold only the answer come first, so that they do not wait for the study.
        """
        inputs, masters = self._inputs(), with_suffix(paths, *MASTER_SUFFIXES)
        warnings: list[str] = []
        check_destinations(paths, inputs, force)
        if masters and not self._has_master():
            raise InputError([Fault(NO_MASTER, str(path)) for path in masters])

        def write(writer: Callable[[Any, Path], Any], content: Any, path: Path) -> None:
            with written_whole(path, inputs) as draft:
                warnings.extend(writer(content, draft) or ())

        for path in with_suffix(paths, ".json"):
            write(save_json, self._content(), path)
        for path in with_suffix(paths, ".csv"):
            if proof := self._proof_of_infeasibility():
                raise InputError(f"There is no plan to write. {proof.warnings[-1]}")
            write(write_csv, self._table(), path)
        for path in masters:
            write(_write_master, self, path)
        workbooks, pages = with_suffix(paths, ".xlsx"), with_suffix(paths, ".html")
        found = self._study(search, bool(pages)) if workbooks or pages else Background()
        for path in workbooks:
            from optmodels.reports.writers.workbook import write_workbook

            document = self._full_document(replace(found, alternatives=Alternatives()))
            write(write_workbook, document, path)
        for path in pages:
            from optmodels.reports.writers.page import write_page

            write(write_page, self._full_document(found), path)
        return warnings


class _TableAnswer(Answer):
    """An answer that iterates over the rows of its chief table."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self._table())


class _ProblemAnswer(Answer):
    """An answer that holds the problem which it is about."""

    if TYPE_CHECKING:

        @property
        def problem(self) -> Problem | None: ...

    @property
    def assumed(self) -> list[Assumption]:
        """The suggested answers that were taken under `yes=True`."""
        return list(self.problem.assumed) if self.problem else []

    def _inputs(self) -> Sequence[Path]:
        return _subject(self.problem).problem.sources


@dataclass(frozen=True)
class Result(ResultData, _ProblemAnswer):
    """A plan, what it achieves, and how far from the best it can be."""

    config: Config | None = field(default=None, repr=False, compare=False)

    _KEYS = (
        *("model", "method", "evaluator", "seconds", "status", "objective", "bound", "gap"),
        *("lp_bound", "plan", "limits", "measures", "warnings"),
    )

    @classmethod
    def of(cls, run: Run, data: ResultData) -> "Result":
        """Wrap a study's data. This is internal."""
        return cls(**vars(data), config=run.config)

    @cached_property
    def master(self) -> Any:
        """The Pyomo master with its policies, duals and plan, or None if the search had none."""
        if self.source is None or self.problem is None:
            return None
        config = replace(self.config or Config(), time_limit=None, scheduler=None)
        return master_model(Run(self.problem, config, config.search()), self.source)

    def _content(self) -> dict[str, Any]:
        has_inputs = self.problem is not None and len(self.plan) > 0
        inputs = {"inputs": recorded_inputs(self)} if has_inputs else {}
        return self._figures() | {"assumed": self.assumed} | inputs

    def _figures(self) -> dict[str, Any]:
        return super()._content()

    def _table(self) -> Rows:
        return self.plan

    def _document(self, found: Background | None = None) -> Document:
        subject = _subject(self.problem, self.config)
        if self.status == "infeasible":
            return subject.completed(no_plan_document(self))
        return plan_document(subject, self, found)

    def _full_document(self, found: Background) -> Document:
        return for_readers(self._document(found), self._inputs())

    def _proof_of_infeasibility(self) -> ResultData | None:
        return self if self.status == "infeasible" else None

    def _has_master(self) -> bool:
        return self.status != "infeasible" and self.source is not None

    def _study(self, search: Search | None, with_alternatives: bool) -> Background:
        if self.status == "infeasible":
            return Background()
        config = self.config or Config()
        run = Run(_subject(self.problem).problem, config, search or config.search())
        return background(run, self, with_alternatives)


class _Results(_ProblemAnswer):
    """Several results on one problem. If it has no plan, the only result is the proof of that."""

    @abstractmethod
    def __iter__(self) -> Iterator[Result]: ...

    @abstractmethod
    def _report(self, subject: Subject) -> ComparisonReport | FrontierReport: ...

    @property
    def problem(self) -> Problem | None:
        return next(iter(self)).problem

    def _table(self) -> Rows:
        return self._report(_subject(self.problem)).table()

    def _document(self) -> Document:
        if (first := next(iter(self))).status == "infeasible":
            return first._document()
        subject = _subject(first.problem, first.config)
        return subject.completed(self._report(subject).document())

    def _proof_of_infeasibility(self) -> ResultData | None:
        return next(iter(self))._proof_of_infeasibility()


@dataclass(frozen=True)
class Comparison(ComparisonData, _Results):
    """One result per method, each against the best bound of them all."""

    results: tuple[Result, ...]

    _KEYS = ("results", "failures", "assumed")

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"results": [result._figures() for result in self]}

    def _report(self, subject: Subject) -> ComparisonReport:
        return ComparisonReport(subject, self)


@dataclass(frozen=True)
class Frontier(_Results):
    """Plans for a range of service, cheapest first."""

    points: tuple[Result, ...]

    _KEYS = ("points", "assumed")

    def __iter__(self) -> Iterator[Result]:
        return iter(self.points)

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"points": [point._figures() for point in self]}

    def _report(self, subject: Subject) -> FrontierReport:
        return FrontierReport(subject, self.points)


@dataclass(frozen=True)
class Experiment(ExperimentData, Answer):
    """Methods and solvers over many problems, as tables."""

    _KEYS = (
        *("results", "failures", "summary", "by_factor", "profile", "resumed", "warnings"),
        *("assumed", "questions"),
    )

    @property
    def results(self) -> Rows:
        """The runs that gave a plan, or the proof that there is none."""
        return Rows.of([run for run in self.runs if run["status"] != "failed"])

    @property
    def failures(self) -> Rows:
        failed = [run for run in self.runs if run["status"] == "failed"]
        return Rows.of(
            [{n: run[n] for n in ("problem", "method", "solver", "error")} for run in failed]
        )

    def __iter__(self) -> Iterator[Row]:
        return iter(self.results)

    def _table(self) -> Rows:
        return self.runs

    def _document(self) -> Document:
        return experiment_document(self)

    def _inputs(self) -> Sequence[Path]:
        return self.sources


@dataclass(frozen=True)
class Fit(_TableAnswer, _ProblemAnswer):
    """The demand model that each part gets."""

    parts: Rows
    problem: Problem = field(repr=False, compare=False)

    def _content(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "format": FORMAT,
            "model": problem.model,
            "time_unit": problem.settings["time_unit"],
            "parts": self.parts,
            "warnings": problem.warnings,
            "assumed": self.assumed,
        }

    def _table(self) -> Rows:
        return self.parts

    def _document(self) -> Document:
        return _subject(self.problem).completed(fit_document(self.parts, self.problem))


@dataclass(frozen=True)
class Backtest(BacktestData, _TableAnswer, _ProblemAnswer):
    """What plans on the earlier periods cost and promised, and what the later ones brought."""

    _KEYS = ("fits", "origins", "curves", "warnings", "assumed")

    def _table(self) -> Rows:
        return self.fits

    def _document(self) -> Document:
        return _subject(self.problem).completed(backtest_document(self))


@dataclass(frozen=True)
class Explanation(ExplanationData, _TableAnswer, _ProblemAnswer):
    """Why one part has its stock."""

    def _content(self) -> dict[str, Any]:
        figures = {n: v for n, v in vars(self).items() if n not in ("problem", "remarks")}
        said = self._document()
        sentences = [said.headline, *said.remarks]
        return {"format": FORMAT, **figures, "sentences": sentences, "assumed": self.assumed}

    def _table(self) -> Rows:
        return self.steps

    def _document(self) -> Document:
        subject = _subject(self.problem)
        return subject.completed(ExplanationReport(subject, self).document())


@dataclass(frozen=True)
class Diff(DiffData, _TableAnswer):
    """What changed between two results, and why."""

    _KEYS = ("changes", "measures", "limits", "settings", "parts", "warnings")

    def _table(self) -> Rows:
        return self.changes

    def _document(self) -> Document:
        return diff_document(self)

    def _inputs(self) -> Sequence[Path]:
        return self.sources


@dataclass(frozen=True)
class RushList(RushListData, _TableAnswer, _ProblemAnswer):
    """The open repair orders, those to rush first."""

    _KEYS = ("orders", "shops", "is_priced", "warnings", "assumed")

    def _table(self) -> Rows:
        return self.orders

    def _document(self) -> Document:
        return _subject(self.problem).completed(rush_list_document(self))


def _write_master(result: Result, path: Path) -> None:
    from solvers.portfolio.master.export import write_model

    write_model(result.master, path, path.suffix.lower()[1:])


def _subject(problem: Problem | None, config: Config | None = None) -> Subject:
    if problem is None:
        raise InputError("Only a result that came from a problem can be shown.")
    model, terms = MODELS[problem.model], vars(config) if config else {}
    if config:  # An option may name a solver's program or log.
        options = config.options.items()
        shown = {
            n: without_full_path(str(v)) if isinstance(v, str | PathLike) else v for n, v in options
        }
        terms = terms | {"solver": solver_name(config.solver), "options": shown}
    view, settings = partial(model.view, problem), settings_of(model.schema)
    return Subject(problem, model.schema, view, model.contrast, terms, model.inventory, settings)
