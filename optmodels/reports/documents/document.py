"""All that is said of one answer, ready for the terminal, the workbook or the page."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.core.result import Background, ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Schema
from optmodels.core.text import as_text
from optmodels.core.units import Units
from optmodels.core.view import Chart, Section, View
from optmodels.reports.documents.opening import opening_line


@dataclass(frozen=True)
class Document:
    headline: str
    verdict: str = ""
    """What is proven of the headline."""
    units: Units = field(default_factory=Units)
    subject: str = ""
    """The model, and the file that the problem came from."""
    remarks: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    overview: Sequence[Section] = ()
    """Short tables that belong with the decision."""
    charts: Sequence[Chart] = ()
    sections: Sequence[Section] = ()
    appendix: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    footer: str = ""
    alarming: bool = False
    """A limit is broken, or cannot be met."""
    opening: str = ""
    """What was read."""


@dataclass(frozen=True)
class Subject:
    """The problem that a report is about, and what its model has to say."""

    problem: Problem
    schema: Schema
    view: Callable[[ResultData], View]
    contrast: Callable[[ResultData, ResultData], str]
    config: Mapping[str, Any]
    inventory: Callable[[Problem], Inventory]


class Report(ABC):
    """What every kind of answer offers to the writers."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.problem = subject, subject.problem
        self.units, self.sources = Units.of(subject.problem), subject.problem.sources

    @abstractmethod
    def table(self) -> Rows:
        """What the CSV holds."""

    @abstractmethod
    def answer(self) -> Document:
        """All that the terminal shows after the opening line."""

    def brief(self) -> Document:
        """For the terminal."""
        return replace(self.answer(), opening=self.opening)

    @cached_property
    def opening(self) -> str:
        return opening_line(self.problem, self.subject.inventory(self.problem))

    def diagnostics(self) -> list[Chart]:
        """Charts on the search itself, with which the page ends."""
        return []

    def full(self, background: Background) -> Document:
        """For the workbook and the page."""
        files = ", ".join(path.name for path in self.problem.sources[:3])
        subject = f"Spare parts, {self.problem.model} model" + (f" · {files}" if files else "")
        settings = {**self.problem.settings, **self.subject.config}
        given = {name: value for name, value in settings.items() if value not in (None, {})}
        for column in self.subject.schema.settings:
            if column.name in given and (unit := self.problem.setting_units.get(column.name)):
                given[column.name] = self.units.cell(given[column.name], column.kind, unit, 12)
        rows = Rows({"Setting": list(given), "Value": [as_text(v) for v in given.values()]})
        used = Section("Settings used", rows, note="All that was set, and the defaults.")
        return replace(self.brief(), subject=subject, appendix=[used])


def without_blank_columns(rows: Sequence[Row]) -> Rows:
    columns = Rows.of(rows).columns.items()
    return Rows({name: cells for name, cells in columns if any(c is not None for c in cells)})
