"""A document as terminal text. Users' words are never read as markup."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from optmodels.core.text import counted, printable
from optmodels.core.units import Units
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document
from optmodels.reports.writers.cells import layouts

_WIDTH = 100
_ROWS = 10
_OVERVIEW_ROWS = 60
_RULED = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def show(document: Document, console: Console) -> None:
    """What was read, the decision and its proof, the overview, and the chief tables' first rows."""
    if document.opening:
        console.print(Text(printable(document.opening)), soft_wrap=True)
    for assumption in document.assumed:
        console.print(Text(printable(assumption), "yellow"), soft_wrap=True)
    if document.alarming and document.standing:
        console.print(Text(printable(document.standing), "bold red"), soft_wrap=True)
    decision = Text(printable(document.headline), "bold")
    if document.verdict:
        decision.append(f" {printable(document.verdict)}", document.verdict_colour)
    console.print(decision, soft_wrap=True)
    for remark in document.remarks:
        console.print(Text(printable(remark)), soft_wrap=True)
    for section in document.overview:
        _show_table(section, document.units, _OVERVIEW_ROWS, console)
    for title, sentences in document.notes.items():
        if sentences:
            console.print(Text(f"\n{title}", "bold"))
            console.print(Text("\n".join(map(printable, sentences))), soft_wrap=True)
    for section in document.sections:
        if section.in_terminal:
            _show_table(section, document.units, _ROWS, console)
    if document.facts or document.footer:
        console.print()
    if document.facts:
        facts = "; ".join(f"{name}: {value}" for name, value in document.facts.items())
        console.print(Text(printable(facts)), soft_wrap=True)
    if document.footer:
        console.print(Text(printable(document.footer), "dim"), soft_wrap=True)


def summary(document: Document) -> str:
    """The same as plain text, with the warnings."""
    text = io.StringIO()
    show(document, Console(file=text, width=_WIDTH, color_system=None, force_jupyter=False))
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    return "\n".join(lines + [f"Warning: {printable(warning)}" for warning in document.warnings])


def _show_table(section: Section, units: Units, most: int, console: Console) -> None:
    if not section.rows:
        return
    columns = layouts(section, units)
    table = Table(box=_RULED, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        header = Text(printable(column.header))
        table.add_column(header, justify="right" if column.numeric else "left", overflow="fold")
    styles = ["red"] * section.alarms + [""] * (most + 2)
    for row, style in zip(section.first_rows(most), styles, strict=False):
        cells = zip(columns, row.values(), strict=True)
        table.add_row(*(Text(printable(column.text(value)), style) for column, value in cells))
    console.print()
    if section.title:
        console.print(Text(printable(section.title), "bold"))
    for line in console.render_lines(table, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text, soft_wrap=True)
    if len(section.rows) > most:
        more = counted(len(section.rows) - most, "more row")
        said = (
            "--out writes every row."
            if section.total
            else f"... and {more}; --out writes them all."
        )
        console.print(Text(said, "dim"))
    if section.note:
        console.print(Text(printable(section.note), "dim"), soft_wrap=True)
