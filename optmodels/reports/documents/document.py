"""All that is said of one answer, ready for the terminal, the workbook or the page."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optmodels.core.input_questions import Assumption
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Column, Kind, Schema
from optmodels.core.units import Units
from optmodels.core.view import Chart, Section, View
from optmodels.reports.documents.appendix import settings_section
from optmodels.reports.documents.input_summary import opening_line

_FLAG = re.compile(r"(?<!\S)--([a-z][a-z-]+)")
_FLAG_WORDS = {"set": "the setting", "column": "the choice of column"}
_MOST_ASSUMPTIONS = 12


@dataclass(frozen=True)
class Document:
    headline: str
    verdict: str = ""
    """What is proven of the headline."""
    units: Units = field(default_factory=Units)
    subject: str = ""
    """A line that names the model and the file that the problem came from."""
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
    """Whether a target is missed or cannot be met."""
    opening: str = ""
    """A line that sums up what was read."""
    standing: str = ""
    """Sentences on whether the targets are met, shown in red if the document is `alarming`."""
    notes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Lists of sentences, by their titles."""
    appendix_charts: Sequence[Chart] = ()
    assumed: Sequence[str] = ()
    """A line for each question about the input whose suggested answer was taken unasked."""

    @property
    def verdict_colour(self) -> str:
        """The verdict is green only if no target is missed, however small the gap."""
        return "green" if not self.alarming else "default" if self.standing else "red"


@dataclass(frozen=True)
class Subject:
    """The problem that a report is about, and what its model has to say."""

    problem: Problem
    schema: Schema
    model_view: Callable[[ResultData], View]
    contrast: Callable[[ResultData, ResultData], str]
    config: Mapping[str, Any]
    inventory: Callable[[Problem], Inventory]
    settings: Sequence[Column]
    """The declarations of all the problem's settings: the model's and the reader's."""

    def view(self, result: ResultData) -> View:
        """The model's view. An objective that the user has changed has no known unit."""
        view = self.model_view(result)
        if result.totals.own_terms is None:
            return view
        return replace(view, objective="objective", objective_kind=Kind.NUMBER)

    @property
    def units(self) -> Units:
        return Units.of(self.problem)

    def completed(self, document: Document) -> Document:
        """Add what every document on a problem has: its source, what was read, and the settings."""
        problem, files = self.problem, ", ".join(path.name for path in self.problem.sources[:3])
        used = settings_section(problem, self.settings, self.config)
        return replace(
            document,
            units=self.units,
            subject=f"Spare parts, {problem.model} model" + (f" · {files}" if files else ""),
            opening=opening_line(problem, self.inventory(problem)),
            assumed=assumption_sentences(problem.assumed),
            appendix=[*document.appendix, used],
        )


def assumption_sentences(assumed: Sequence[Assumption]) -> list[str]:
    """Each answer comes before its question, so that a reader can scan the answers."""
    lines = [f'Assumed "{each.answer}" for {each.question}' for each in assumed[:_MOST_ASSUMPTIONS]]
    more = len(assumed) - len(lines)
    return lines + [f"Assumed {more:,} more, which the JSON result lists."] * (more > 0)


def for_readers(document: Document, sources: Sequence[Path]) -> Document:
    """Remove flags and folders from the warnings, for a reader who is sent a workbook or a page."""

    def plain(text: str) -> str:
        for path in sources:
            text = text.replace(str(path), path.name)
            text = re.sub(rf"\S*[/\\](?={re.escape(path.name)})", "", text)
        return _FLAG.sub(lambda flag: _FLAG_WORDS.get(flag[1], f"the option {flag[1]}"), text)

    warnings, assumed = (list(map(plain, each)) for each in (document.warnings, document.assumed))
    return replace(document, warnings=warnings, assumed=assumed)


def without_blank_columns(rows: Sequence[Row]) -> Rows:
    columns = Rows.of(rows).columns.items()
    return Rows({name: cells for name, cells in columns if any(c is not None for c in cells)})
