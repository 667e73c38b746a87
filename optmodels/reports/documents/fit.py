"""The demand model of each part, as a table."""

from optmodels.core.problem import Problem
from optmodels.core.rows import Rows
from optmodels.core.text import counted, heading
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document


def fit_document(parts: Rows, problem: Problem) -> Document:
    columns, unit = parts.columns, problem.settings["time_unit"]
    rows = Rows({heading(name): columns[name] for name in columns if name != "scenarios"})
    note = f"Rates are per {unit}." if unit else ""
    where = ", by site" * ("site" in columns)
    return Document(
        f"The demand models of {counted(len(set(columns['part'])), 'part')}{where}.",
        sections=[Section("Demand", rows, note=note, in_terminal=True)],
        warnings=problem.warnings,
    )
