"""One result as a document: brief for the terminal, and in full for the workbook and the page."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optmodels.core.errors import InputError
from optmodels.core.own_columns import free_name, joined
from optmodels.core.problem import Problem
from optmodels.core.result import Background, ResultData
from optmodels.core.rows import Rows, Values
from optmodels.core.schema import Kind, Schema
from optmodels.core.text import heading, number
from optmodels.core.units import USAGES, Units
from optmodels.core.view import Chart, Section, View
from optmodels.reports.documents.comparison import ComparisonReport
from optmodels.reports.documents.curbs import curbs_section
from optmodels.reports.documents.document import Document, Report, Subject
from optmodels.reports.documents.frontier import FrontierReport
from optmodels.reports.documents.modelling import convergence, own_variables
from optmodels.reports.documents.today import pins_remark, today_chart, today_section
from optmodels.reports.documents.verdict import limits_section, verdict


class PlanReport(Report):
    def __init__(self, subject: Subject, result: ResultData) -> None:
        super().__init__(subject)
        self._result = result

    @cached_property
    def _view(self) -> View:
        return self.subject.view(self._result)

    def table(self) -> Rows:
        return self._result.plan

    def answer(self) -> Document:
        result, view = self._result, self._view
        evaluator = f", evaluator {result.evaluator}" if result.evaluator else ""
        seconds = number(result.seconds, 2)
        return Document(
            view.headline,
            verdict(result, view, self.units),
            self.units,
            remarks=view.remarks,
            facts=view.facts,
            overview=[limits_section(result, view), *own_variables(result)],
            charts=view.charts,
            sections=view.sections,
            warnings=result.warnings,
            footer=f"Model {result.model}, method {result.method}{evaluator}; {seconds} s.",
            alarming=result.status == "violated",
        )

    def diagnostics(self) -> list[Chart]:
        return convergence(self._result, self._view)

    def full(self, background: Background) -> Document:
        document, result, view = super().full(background), self._result, self._view
        overview, charts = list(document.overview), list(document.charts)
        remarks, appendix = list(document.remarks), list(document.appendix)
        if today := background.today:
            overview.append(today_section(today, self.subject.view(today), result, view))
            charts[:0] = today_chart(today, result)
        if background.unpinned:
            remarks.append(pins_remark(result, background.unpinned, view, self.units))
        if background.curbed:
            overview.append(curbs_section(result, background.curbed, self.units))
        if len(background.frontier) > 1:
            frontier = FrontierReport(self.subject, background.frontier)
            charts.insert(0, frontier.curve({"This plan": view.service}))
        if background.comparison:
            methods = ComparisonReport(self.subject, background.comparison)
            charts += methods.gaps()
            remarks += methods.contrasts()
            appendix.insert(0, methods.section())
        plan = _plan_section(result, self.problem, self.subject.schema, view)
        return replace(
            document,
            remarks=list(filter(None, remarks)),
            overview=overview,
            charts=[*charts, *self.diagnostics()],
            sections=[*document.sections, plan],
            appendix=appendix,
            warnings=[*document.warnings, *background.omissions],
        )


class NoPlanReport(Report):
    """The proof that no plan meets a limit, which is the result's last warning."""

    def __init__(self, subject: Subject, result: ResultData) -> None:
        super().__init__(subject)
        self._warnings = result.warnings

    def table(self) -> Rows:
        raise InputError(f"There is no plan to write. {self._warnings[-1]}")

    def answer(self) -> Document:
        *others, reason = self._warnings
        return Document("There is no feasible plan.", reason, warnings=others, alarming=True)


def _plan_section(result: ResultData, problem: Problem, schema: Schema, view: View) -> Section:
    """A row's names, its figures, the user's data, and their own columns.

    Its headers are the result's keys, so that `evaluate --plan` reads the sheet back.
    """
    plan = result.plan.columns
    own = {name for table in problem.tables.values() for name in (*table.extra, *table.carried)}
    theirs = [name for name in plan if name.startswith("your ") or name in own]
    theirs = [name for name in theirs if f"your {name}" not in plan]
    first = [name for name in (*schema.plan.key, "description") if name in plan]
    ours = [name for name in dict.fromkeys([*first, *plan]) if name not in theirs]
    columns: dict[str, Values] = {heading(name): plan[name] for name in ours}
    kinds = {heading(name): kind for name, kind in view.plan_kinds.items()}
    for name, kind, values in _given(result.plan, problem, schema):
        columns[heading(name)], kinds[heading(name)] = values, kind
    for name in theirs:
        columns[free_name(name, columns)] = plan[name]
    decisions = [c.name for c in schema.plan.columns if c.name in ours and c.name not in first]
    editable = tuple(map(heading, decisions))
    return Section("Plan", Rows(columns), kinds, "Every row of the plan.", editable=editable)


def _given(plan: Rows, problem: Problem, schema: Schema) -> list[tuple[str, Kind, Values]]:
    """The columns that the user gave and the plan lacks, as they were understood."""
    found: list[tuple[str, Kind, Values]] = []
    for spec in schema.tables:
        table = problem.tables[spec.name]
        if set(spec.key) != set(schema.plan.key):
            continue
        kinds = {column.name: column.kind for column in spec.columns}
        names = [name for name in kinds if name in table.headers and name not in plan.columns]
        names = [name for name in names if table.headers[name] not in table.carried]
        given = {name: table.columns[name] for name in names}
        for name in given.keys() & table.cell_units.keys():
            if not set(USAGES).isdisjoint(its := table.cell_units[name].tolist()):
                texts = [
                    Units.of(problem).cell(value, kinds[name], unit, 8) if value == value else None
                    for value, unit in zip(given[name].tolist(), its, strict=True)
                ]
                given[name], kinds[name] = np.array(texts, object), Kind.TEXT
        found += [(n, kinds[n], v) for n, v in joined(plan, table, spec, schema, given).items()]
    return found
