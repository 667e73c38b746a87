"""What users get: a study's data, which prints as a summary, and can be saved and plotted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evaluators.demand.kept_tables import tables_kept
from optmodels.config import Config
from optmodels.core.errors import InputError, without_full_path
from optmodels.core.formats import FORMAT
from optmodels.core.input_questions import Assumption
from optmodels.core.problem import Problem
from optmodels.core.questions import DiffData, ExplanationData, RushListData
from optmodels.core.result import (
    Background,
    BacktestData,
    ComparisonData,
    ExperimentData,
    ResultData,
)
from optmodels.core.rows import Row, Rows, plain
from optmodels.core.view import Chart
from optmodels.models.registry import MODELS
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
from optmodels.reports.writers.saving import save
from optmodels.reports.writers.terminal import summary
from optmodels.studies.background import background, with_alternatives
from optmodels.studies.master import master_model
from optmodels.studies.record import recorded_inputs
from optmodels.studies.run import Run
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
        """The same as `to_dict`, but with each table still held by column."""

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
        """Internal, as is `of` in the classes below."""
        return cls(**vars(data), config=run.config)

    @cached_property
    def master(self) -> Any:
        """The Pyomo model, with its policies, duals and plan. None if the search had no master."""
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
    """An answer in each form. Here a plan's background is studied, and handed to its report."""

    def __init__(self, answer: Answer, search: Search | None = None) -> None:
        """`search` gives the deadline for that study."""
        self._answer, self._search, self.report = answer, search, answer._report()
        self.is_infeasible = isinstance(self.report, NoPlanReport)
        self._plan = answer if isinstance(answer, Result) and not self.is_infeasible else None

    def content(self) -> dict[str, Any]:
        return self._answer._content()

    def table(self) -> Rows:
        return self.report.table()

    def workbook(self) -> Document:
        return for_readers(self.report.full(self._background), self.report.sources)

    def page(self) -> Document:
        return for_readers(self.report.full(self._alternatives), self.report.sources)

    @property
    def has_master(self) -> bool:
        return self._plan is not None and self._plan.source is not None

    def write_master(self, path: Path, kind: str) -> None:
        from solvers.portfolio.master.final import write_model

        assert self._plan is not None
        write_model(self._plan.master, path, kind)

    def save(self, paths: Sequence[Path], force: bool) -> list[str]:
        """Returns warnings."""
        with tables_kept():
            return save(self, paths, self.report.sources, force)

    def charts(self, title: str) -> list[Chart]:
        """Those with these words in their title. The page is made only if it is needed."""
        charts = [*self.report.brief().charts, *self.report.diagnostics()] if title else []
        for is_page in (False, True):
            if is_page:
                with tables_kept():
                    charts = [*(page := self.page()).charts, *page.appendix_charts]
            if chosen := [chart for chart in charts if title.casefold() in chart.title.casefold()]:
                return chosen
        known = "; ".join(chart.title for chart in charts) or "none"
        raise InputError(f'No chart has "{title}" in its title. The charts are: {known}.')

    @cached_property
    def _run(self) -> Run:
        config = (self._plan and self._plan.config) or Config()
        return Run(self.report.problem, config, self._search or config.search())

    @cached_property
    def _background(self) -> Background:
        return background(self._run, self._plan) if self._plan else Background()

    @cached_property
    def _alternatives(self) -> Background:
        known = self._background
        return with_alternatives(self._run, self._plan, known) if self._plan else known


def _subject(problem: Problem | None, config: Config | None) -> Subject:
    if problem is None:
        raise InputError("Only a result that came from a problem can be shown.")
    model, terms = MODELS[problem.model], vars(config) if config else {}
    if config:  # An option may name a solver's program or log.
        options = config.options.items()
        shown = {
            n: without_full_path(str(v)) if isinstance(v, str | PathLike) else v for n, v in options
        }
        terms = terms | {"options": shown}
    return Subject(
        problem, model.schema, partial(model.view, problem), model.contrast, terms, model.inventory
    )
