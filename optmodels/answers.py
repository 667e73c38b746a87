"""The objects that the API returns: a study's data, which can be printed, saved and plotted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from optmodels.reports.documents.backtest import BacktestReport
from optmodels.reports.documents.comparison import ComparisonReport
from optmodels.reports.documents.diff import DiffReport
from optmodels.reports.documents.document import Document, Report, Subject, for_readers
from optmodels.reports.documents.experiment import ExperimentReport
from optmodels.reports.documents.explanation import ExplanationReport
from optmodels.reports.documents.fit import FitReport
from optmodels.reports.documents.frontier import FrontierReport
from optmodels.reports.documents.plan import NoPlanReport, PlanReport
from optmodels.reports.documents.rush_list import RushListReport
from optmodels.reports.writers.saving import (
    MASTER_SUFFIXES,
    NO_MASTER,
    check_destinations,
    save,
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
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        content: dict[str, Any] = plain(self._content())
        return content

    def save(self, *paths: str | PathLike[str], force: bool = False) -> None:
        """Write a `.json`, `.csv`, `.xlsx` or `.html` file for each path, as `--out` does.

        A result that has a master also writes that, as `.lp` or `.mps`. Only with `force` is a
        file replaced that is not an earlier result.
        """
        Presentation(self).save([Path(path) for path in paths], force)

    def plot(self, title: str = "") -> "Figure":
        """The report's charts as one matplotlib figure; or only those with `title` in theirs."""
        from optmodels.reports.writers.plots import figure_of

        presentation = Presentation(self)
        return figure_of(presentation.charts(title), presentation.report.units)

    def __str__(self) -> str:
        return summary(self._report().brief())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    def _fields(self, names: Sequence[str]) -> dict[str, Any]:
        return {"format": FORMAT} | {name: getattr(self, name) for name in names}

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """Return the content of `to_dict`, with each table still held by column."""

    @abstractmethod
    def _report(self) -> Report: ...


class _ProblemAnswer(Answer):
    """An answer that holds the problem which it is about."""

    if TYPE_CHECKING:

        @property
        def problem(self) -> Problem | None: ...

    @property
    def assumed(self) -> list[Assumption]:
        """The suggested answers that were taken under `yes=True`."""
        return list(self.problem.assumed) if self.problem else []


@dataclass(frozen=True)
class Result(ResultData, _ProblemAnswer):
    """A plan, what it achieves, and how far from the best it can be."""

    config: Config | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, run: Run, data: ResultData) -> "Result":
        """Wrap a study's data. This is internal, as is `of` in the classes below."""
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
        names = ["model", "method", "evaluator", "seconds", "status", "objective", "bound", "gap"]
        names += ["lp_bound", "plan", "limits", "measures", "warnings"]
        return self._fields(names)

    def _report(self) -> Report:
        return self._unless_infeasible(lambda subject: PlanReport(subject, self))

    def _unless_infeasible(self, report: Callable[[Subject], Report]) -> Report:
        subject = _subject(self.problem, self.config)
        return NoPlanReport(subject, self) if self.status == "infeasible" else report(subject)


@dataclass(frozen=True)
class Comparison(ComparisonData, Answer):
    """One result per method, each against the best bound of them all."""

    results: tuple[Result, ...]

    @classmethod
    def of(cls, run: Run, data: ComparisonData) -> "Comparison":
        return cls(tuple(Result.of(run, result) for result in data.results), data.failures)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    @property
    def assumed(self) -> list[Assumption]:
        return self.results[0].assumed

    def _content(self) -> dict[str, Any]:
        results = [result._figures() for result in self.results]
        return {"format": FORMAT, "results": results} | self._fields(["failures", "assumed"])

    def _report(self) -> Report:
        return self.results[0]._unless_infeasible(lambda subject: ComparisonReport(subject, self))


@dataclass(frozen=True)
class Experiment(ExperimentData, Answer):
    """Methods and solvers over many problems, as tables."""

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

    def _content(self) -> dict[str, Any]:
        names = ["results", "failures", "summary", "by_factor", "profile", "resumed", "warnings"]
        return self._fields([*names, "assumed", "questions"])

    def _report(self) -> Report:
        return ExperimentReport(self)


@dataclass(frozen=True)
class Frontier(Answer):
    """Plans for a range of service, cheapest first."""

    points: tuple[Result, ...]

    @classmethod
    def of(cls, run: Run, points: Sequence[ResultData]) -> "Frontier":
        return cls(tuple(Result.of(run, point) for point in points))

    def __iter__(self) -> Iterator[Result]:
        return iter(self.points)

    @property
    def assumed(self) -> list[Assumption]:
        return self.points[0].assumed

    def _content(self) -> dict[str, Any]:
        points = [point._figures() for point in self.points]
        return {"format": FORMAT, "points": points, "assumed": self.assumed}

    def _report(self) -> Report:
        points = self.points
        return points[0]._unless_infeasible(lambda subject: FrontierReport(subject, points))


@dataclass(frozen=True)
class Fit(_ProblemAnswer):
    """The demand model that each part gets."""

    parts: Rows
    problem: Problem = field(repr=False, compare=False)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.parts)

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

    def _report(self) -> Report:
        return FitReport(_subject(self.problem, None), self.parts)


@dataclass(frozen=True)
class Backtest(BacktestData, _ProblemAnswer):
    """What plans on the earlier periods cost and promised, and what the later ones brought."""

    problem: Problem | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, run: Run, data: BacktestData) -> "Backtest":
        return cls(**vars(data), problem=run.problem)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.fits)

    def _content(self) -> dict[str, Any]:
        names = ["fits", "origins", "curves", "warnings", "assumed"]
        return self._fields(names)

    def _report(self) -> Report:
        return BacktestReport(_subject(self.problem, None), self)


@dataclass(frozen=True)
class Explanation(ExplanationData, _ProblemAnswer):
    """Why one part has its stock."""

    problem: Problem | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, data: ExplanationData, problem: Problem) -> "Explanation":
        return cls(**vars(data), problem=problem)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.steps)

    def _content(self) -> dict[str, Any]:
        figures = {n: v for n, v in vars(self).items() if n not in ("problem", "remarks")}
        said = self._report().answer()
        sentences = [said.headline, *said.remarks]
        return {"format": FORMAT, **figures, "sentences": sentences, "assumed": self.assumed}

    def _report(self) -> Report:
        return ExplanationReport(_subject(self.problem, None), self)


@dataclass(frozen=True)
class Diff(DiffData, Answer):
    """What changed between two results, and why."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self.changes)

    def _content(self) -> dict[str, Any]:
        names = ["changes", "measures", "limits", "settings", "parts", "warnings"]
        return self._fields(names)

    def _report(self) -> Report:
        return DiffReport(self)


@dataclass(frozen=True)
class RushList(RushListData, _ProblemAnswer):
    """The open repair orders, those to rush first."""

    problem: Problem | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, data: RushListData, problem: Problem) -> "RushList":
        return cls(**vars(data), problem=problem)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.orders)

    def _content(self) -> dict[str, Any]:
        names = ["orders", "shops", "is_priced", "warnings", "assumed"]
        return self._fields(names)

    def _report(self) -> Report:
        return RushListReport(_subject(self.problem, None), self)


class Presentation:
    """An answer with its report, from which each file and chart is made."""

    def __init__(self, answer: Answer, search: Search | None = None) -> None:
        """`search` gives the deadline for the study of a plan's background."""
        self._search, self.report, self.content = search, answer._report(), answer._content
        self.is_infeasible = isinstance(self.report, NoPlanReport)
        self._plan = answer if isinstance(answer, Result) and not self.is_infeasible else None
        self.has_master = self._plan is not None and self._plan.source is not None

    def save(self, paths: Sequence[Path], force: bool) -> list[str]:
        """Write the files and return any warnings.

        Those that hold only the answer come first, so that they do not wait for the study.
        """
        inputs, masters = self.report.sources, with_suffix(paths, *MASTER_SUFFIXES)
        check_destinations(paths, inputs, force)
        if masters and not self.has_master:
            raise InputError([Fault(NO_MASTER, str(path)) for path in masters])
        for path in with_suffix(paths, ".json"):
            save(self.content(), path, inputs)
        for path in with_suffix(paths, ".csv"):
            save(self.report.table(), path, inputs)
        for path in masters:
            save(self._write_master, path, inputs)
        workbooks, pages = with_suffix(paths, ".xlsx"), with_suffix(paths, ".html")
        if not (workbooks or pages):
            return []
        found, warnings = self._study(with_alternatives=bool(pages)), []
        for path in workbooks:
            document = self._document(replace(found, alternatives=Alternatives()))
            warnings += save(document, path, inputs)
        for path in pages:
            save(self._document(found), path, inputs)
        return warnings

    def charts(self, title: str) -> list[Chart]:
        """The charts with these words in their title. The study runs only if one needs it."""

        def titled(charts: Sequence[Chart]) -> list[Chart]:
            return [chart for chart in charts if title.casefold() in chart.title.casefold()]

        if title and (chosen := titled([*self.report.brief().charts, *self.report.diagnostics()])):
            return chosen
        page = self._document(self._study(with_alternatives=True))
        if chosen := titled(charts := [*page.charts, *page.appendix_charts]):
            return chosen
        known = "; ".join(chart.title for chart in charts) or "none"
        raise InputError(f'No chart has "{title}" in its title. The charts are: {known}.')

    def _write_master(self, path: Path, kind: str) -> None:
        from solvers.portfolio.master.export import write_model

        assert self._plan is not None
        write_model(self._plan.master, path, kind)

    def _study(self, with_alternatives: bool) -> Background:
        """The only place where showing an answer solves anything but the master's LP."""
        if self._plan is None:
            return Background()
        config = self._plan.config or Config()
        run = Run(self.report.problem, config, self._search or config.search())
        return background(run, self._plan, with_alternatives)

    def _document(self, found: Background) -> Document:
        return for_readers(self.report.full(found), self.report.sources)


def _subject(problem: Problem | None, config: Config | None) -> Subject:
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
