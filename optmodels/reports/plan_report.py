"""One result as a document: brief for the terminal, and in full for the workbook and the page."""

from dataclasses import replace
from functools import cached_property

from optmodels.config import configure
from optmodels.errors import InputError
from optmodels.models import model_named
from optmodels.problem import Problem
from optmodels.reports import words
from optmodels.reports.background import Background
from optmodels.reports.document import Document
from optmodels.reports.plan_table import plan_section
from optmodels.reports.presenter import Presenter, titled
from optmodels.reports.proof import limits_section, verdict
from optmodels.reports.studies import ComparisonReport, FrontierReport
from optmodels.reports.today import pins_remark, today_chart, today_section
from optmodels.reports.view import Chart, View, is_decision
from optmodels.result import Answer, Result
from optmodels.rows import Rows
from optmodels.run import Run
from solvers.search import Search


class PlanReport(Presenter):
    def __init__(self, result: Result, problem: Problem, search: Search | None) -> None:
        super().__init__(result, problem, result.config)
        self._result = result
        self._search = search
        self._model = model_named(problem.model)
        self._searched = is_decision(result)

    @cached_property
    def _view(self) -> View:
        return self._model.view(self.problem, self._result)

    @cached_property
    def _background(self) -> Background:
        config = self.config or configure(None)
        return Background(Run(self.problem, config, self._search or config.search()), self._result)

    @cached_property
    def _today(self) -> tuple[Result, View] | None:
        """The stock owned, unless that is the plan itself or the plan was only simulated."""
        if not self._searched and self._result.method != "evaluate":
            return None
        today = self._background.today
        if today is None or (not self._searched and today.limits == self._result.limits):
            return None
        return today, self._model.view(self.problem, today)

    def table(self) -> Rows:
        return self._result.plan

    def brief(self) -> Document:
        result, view = self._result, self._view
        evaluator = f", evaluator {result.evaluator}" if result.evaluator else ""
        seconds = words.number(result.seconds, 2)
        return Document(
            view.headline,
            verdict(result, view, self.units),
            self.units,
            facts=view.facts,
            overview=[limits_section(result, view)],
            charts=view.charts,
            sections=view.sections,
            warnings=result.warnings,
            footer=f"Model {result.model}, method {result.method}{evaluator}; {seconds} s.",
            alarming=result.status == "violated",
        )

    def workbook(self) -> Document:
        document = super().workbook()
        overview, charts, remarks = list(document.overview), list(document.charts), []
        if self._today is not None:
            overview.append(today_section(*self._today, self._result, self._view))
            charts[:0] = today_chart(self._today[0], self._result, self._view)
        if self._searched and (unpinned := self._background.unpinned) is not None:
            remarks.append(pins_remark(self._result, unpinned, self._view, self.units))
        plan = plan_section(self._result, self.problem, self._model.schema, self._view)
        return replace(
            document,
            remarks=list(filter(None, remarks)),
            overview=overview,
            charts=charts,
            sections=[*document.sections, plan],
            warnings=[*document.warnings, *self._background.omissions],
        )

    def page(self) -> Document:
        document = self.workbook()
        if not self._searched:
            return document
        charts, remarks = [*self._frontier_charts(), *document.charts], list(document.remarks)
        appendix = list(document.appendix)
        if (comparison := self._background.comparison) is not None:
            methods = ComparisonReport(comparison, self.problem)
            charts += methods.gaps()
            remarks += methods.contrasts()
            appendix.insert(0, methods.section())
        warnings = [*self._result.warnings, *self._background.omissions]
        return replace(
            document, charts=charts, remarks=remarks, appendix=appendix, warnings=warnings
        )

    def charts(self, title: str) -> list[Chart]:
        return (titled(self._view.charts, title) if title else []) or super().charts(title)

    def _frontier_charts(self) -> list[Chart]:
        frontier = self._background.frontier
        if frontier is None or sum(bool(point.plan) for point in frontier) < 2:
            return []
        marks = {"This plan": self._view.service}
        return [FrontierReport(frontier, self.problem).curve(marks)]


class NoPlanReport(Presenter):
    """The proof that no plan meets a limit, which is the result's last warning."""

    def __init__(self, answer: Answer, result: Result, problem: Problem) -> None:
        super().__init__(answer, problem, result.config)
        self._warnings = result.warnings

    @property
    def infeasible(self) -> bool:
        return True

    def table(self) -> Rows:
        raise InputError(f"There is no plan to write. {self._warnings[-1]}")

    def brief(self) -> Document:
        *others, reason = self._warnings
        return Document("There is no feasible plan.", reason, warnings=others, alarming=True)
