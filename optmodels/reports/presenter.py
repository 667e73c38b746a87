"""What every kind of answer offers to the terminal and to the writers of files."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from optmodels.config import Config
from optmodels.errors import InputError
from optmodels.problem import Problem
from optmodels.reports.cells import Units, as_text
from optmodels.reports.document import Document
from optmodels.reports.view import Chart, Section
from optmodels.result import Answer
from optmodels.rows import Rows


class Presenter(ABC):
    def __init__(self, answer: Answer, problem: Problem, config: Config | None) -> None:
        self._answer = answer
        self.problem = problem
        self.config = config
        self.units = Units(problem.settings.get("currency"), problem.settings.get("time_unit"))

    @property
    def inputs(self) -> Sequence[Path]:
        return self.problem.sources

    @property
    def infeasible(self) -> bool:
        """Whether the answer is a proof that there is no plan."""
        return False

    def content(self) -> dict[str, Any]:
        """What the JSON holds."""
        return self._answer._content()

    @abstractmethod
    def table(self) -> Rows:
        """What the CSV holds."""

    @abstractmethod
    def brief(self) -> Document:
        """What can be said with no further computing."""

    def workbook(self) -> Document:
        return replace(self.brief(), subject=self._subject(), appendix=[self._settings()])

    def page(self) -> Document:
        return self.workbook()

    def charts(self, title: str) -> list[Chart]:
        """The charts with these words in their title."""
        charts = self.page().charts
        if chosen := titled(charts, title):
            return chosen
        known = "; ".join(chart.title for chart in charts) or "none"
        raise InputError(f'No chart has "{title}" in its title. The charts are: {known}.')

    def _subject(self) -> str:
        files = ", ".join(path.name for path in self.inputs[:3])
        return f"Spare parts, {self.problem.model} model" + (f" · {files}" if files else "")

    def _settings(self) -> Section:
        settings = {"model": self.problem.model, **self.problem.settings}
        if self.config is not None:
            settings |= {f.name: getattr(self.config, f.name) for f in fields(self.config)}
        given = {name: value for name, value in settings.items() if value not in (None, {})}
        rows = Rows({"Setting": list(given), "Value": [as_text(v) for v in given.values()]})
        return Section("Settings used", rows, note="All that was set, and the defaults.")


def titled(charts: Sequence[Chart], words: str) -> list[Chart]:
    return [chart for chart in charts if words.casefold() in chart.title.casefold()]
