"""A document as a workbook: a summary, then one filterable sheet per table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from optmodels.core.errors import InputError
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document
from optmodels.reports.writers.sheet import (
    BLUE,
    GREEN,
    LONGEST_TEXT,
    MUTED,
    RED,
    SheetWriter,
    Styles,
    column_widths,
)

MOST_ROWS = 1_048_575
"""What a sheet holds below its header."""

_SUMMARY_COLUMNS, _WIDEST = 6, 45.0
_SUMMARY_ROWS, _LEADING_ROWS = 25, 10
_AMBER = "#8A5200"


def write_workbook(document: Document, path: Path) -> list[str]:
    """Write the workbook, and return a warning if any text had to be cut."""
    tables = [s for s in (*document.sections, *document.overview, *document.appendix) if s.rows]
    if any(len(table.rows) > MOST_ROWS for table in tables):
        raise InputError(f"A sheet holds at most {MOST_ROWS:,} rows. Write this plan as .csv.")
    sheets = dict(zip(_sheet_names(tables), tables, strict=True))
    with TemporaryDirectory() as spool:
        options = {"constant_memory": True, "tmpdir": spool, "nan_inf_to_errors": True}
        workbook = xlsxwriter.Workbook(path, options | {"use_zip64": _is_huge(tables)})
        styles = Styles(workbook)
        summary = SheetWriter(workbook.add_worksheet("Summary"), styles, document.units)
        _write_summary(summary, document, sheets, styles)
        cut = summary.cut
        for name, section in sheets.items():
            sheet = SheetWriter(workbook.add_worksheet(name), styles, document.units)
            _write_table(sheet, section, column_widths(section, document.units))
            cut += sheet.cut
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from error
    warning = (
        f"A cell holds at most {LONGEST_TEXT:,} characters, so the workbook cuts longer texts, and "
        "marks them. A .csv or .json file has them whole."
    )
    return [warning] if cut else []


def _write_table(sheet: SheetWriter, section: Section, widths: Sequence[float]) -> None:
    """Write a table alone on its sheet, from the first row, so that it sorts and filters safely."""
    worksheet = sheet.worksheet
    for position, width in enumerate(widths):
        worksheet.set_column(position, position, width)
    worksheet.freeze_panes(1, 1)
    worksheet.autofilter(0, 0, len(section.rows), len(widths) - 1)
    worksheet.repeat_rows(0)
    if sum(widths) > 95:
        worksheet.set_landscape()
    sheet.table(section, widths)


def _write_summary(
    sheet: SheetWriter, document: Document, sheets: dict[str, Section], styles: Styles
) -> None:
    overview = [s for s in document.overview if s.rows]
    leading = [s for s in document.sections if s.leads and s.rows]
    widths = _summary_widths(document, [*overview, *leading], sheets)
    for position, width in enumerate(widths):
        sheet.worksheet.set_column(position, position, width)
    sheet.worksheet.hide_gridlines(2)

    def title(text: str) -> None:
        sheet.row += 1
        sheet.paragraph(text, widths, bold=True, font_size=13, font_color=BLUE)

    sheet.paragraph(document.subject, widths, font_color=MUTED)
    if document.opening:
        sheet.paragraph(document.opening, widths, font_color=MUTED)
    if document.standing:
        colour = RED if document.alarming else GREEN
        sheet.paragraph(document.standing, widths, bold=True, font_size=14, font_color=colour)
    sheet.paragraph(document.headline, widths, bold=True, font_size=18)
    if document.verdict:
        colour = {"green": GREEN, "red": RED}.get(document.verdict_colour, MUTED)
        sheet.paragraph(document.verdict, widths, font_size=13, font_color=colour)
    for remark in document.remarks:
        sheet.paragraph(remark, widths)
    for assumption in document.assumed:
        sheet.paragraph(assumption, widths, font_color=_AMBER)
    for section in (*overview, *leading):
        title(section.title)
        sheet.table(section, widths, most := _LEADING_ROWS if section.leads else _SUMMARY_ROWS)
        more = "Its sheet has every row." * (len(section.rows) > most)
        if note := f"{section.note} {more}".strip():
            sheet.paragraph(note, widths, font_color=MUTED, font_size=10)
    for heading, sentences in document.notes.items():
        if sentences:
            title(heading)
        for sentence in sentences:
            sheet.paragraph(sentence, widths)
    sheet.row += bool(document.facts)
    for name, value in document.facts.items():
        sheet.text(0, name, styles.of(valign="top"))
        sheet.paragraph(value, widths, first=1, bold=True)
    if document.warnings:
        title("Warnings")
    for warning in document.warnings:
        sheet.paragraph(warning, widths, font_color=_AMBER)
    title("Sheets")
    for name, section in sheets.items():
        link = styles.of(font_color=BLUE, underline=1, valign="top")
        sheet.worksheet.write_url(sheet.row, 0, f"internal:'{name}'!A1", link, name)
        shown = replace(section, note="") if any(section is s for s in overview) else section
        sheet.paragraph(_contents(shown), widths, first=1, font_color=MUTED)
    sheet.row += 1
    sheet.paragraph(document.footer, widths, font_color=MUTED, font_size=10)


def _summary_widths(
    document: Document, overview: Sequence[Section], sheets: dict[str, Section]
) -> list[float]:
    labels = max(map(len, [*document.facts, *sheets]), default=0)
    least = [labels + 3.0] + [14.0] * (_SUMMARY_COLUMNS - 1)
    needs = (column_widths(section, document.units) for section in overview)
    return [min(max(column), _WIDEST) for column in zip_longest(least, *needs, fillvalue=0.0)]


def _contents(section: Section) -> str:
    count = len(section.rows)
    advice = "To try a change, edit the yellow cells, and evaluate this file as the plan."
    pieces = [f"{count:,} row{'s' * (count != 1)}.", section.note, advice * bool(section.editable)]
    return " ".join(filter(None, pieces))


def _sheet_names(tables: Sequence[Section]) -> list[str]:
    """Titles as Excel allows them: short, distinct, and without certain signs."""
    names = ["Summary"]
    for table in tables:
        name = re.sub(r"[\[\]:*?/\\']", "", table.title)[:31].strip() or "Table"
        if name.casefold() in map(str.casefold, names):
            name = f"{name[:27]} {len(names)}"
        names.append(name)
    return names[1:]


def _is_huge(tables: Sequence[Section]) -> bool:
    """Whether a sheet's XML might outgrow the plain zip format, which more programs read."""
    return any(len(table.rows) * len(table.rows.columns) > 20_000_000 for table in tables)
