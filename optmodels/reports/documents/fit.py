"""The demand model of each part, as a table."""

from dataclasses import replace

from optmodels.core.rows import Rows
from optmodels.core.text import counted, heading
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document, Report, Subject


class FitReport(Report):
    def __init__(self, subject: Subject, parts: Rows) -> None:
        super().__init__(subject)
        self._parts = parts

    def table(self) -> Rows:
        return self._parts

    def answer(self) -> Document:
        columns = self._parts.columns
        rows = Rows({heading(name): columns[name] for name in columns if name != "scenarios"})
        unit = self.units.time_unit
        section = Section("Demand", rows, in_terminal=True)
        where = ", by site" * ("site" in columns)
        return Document(
            f"The demand models of {counted(len(set(columns['part'])), 'part')}{where}.",
            units=self.units,
            sections=[replace(section, note=f"Rates are per {unit}.") if unit else section],
            warnings=self.problem.warnings,
        )
