"""A workbook to fill in: an example's rows under every column, with help and drop-downs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xlsxwriter

from optmodels.core.formats import FORMAT
from optmodels.core.rows import Rows
from optmodels.core.schema import Column, Kind, Schema, TableSpec
from optmodels.models.registry import MODELS
from optmodels.reading.declarations import COMMON_SETTINGS, MODEL, model_setting, tables_of
from optmodels.reading.sources.sheets import column_letters
from optmodels.reports.writers.sheet import BLUE, EDITABLE, MUTED, Styles

_PREPARED_ROWS = 20_000
_INTRODUCTION = (
    "Replace the example's rows with yours, then run: optmodels check FILE, optmodels solve FILE.",
    "Dark headers must be filled in. Light ones, and sheets that you do not need, may stay empty.",
    'A bare duration or rate is in the time_unit. You may also write "35 days" or "3/year".',
    "Columns of your own are carried through to the plan.",
)
_HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE}
_OPTIONAL_HEADER = {"bold": True, "font_color": BLUE, "bg_color": "#DCE9F5"}


def write_template(
    schema: Schema, settings: Mapping[str, Any], tables: Mapping[str, Rows], path: Path
) -> None:
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(path, options) as workbook:
        styles = Styles(workbook)
        _write_settings(workbook.add_worksheet("settings"), schema, settings, styles)
        filled = [spec for spec in schema.tables if spec.name in tables]
        for spec in tables_of(schema):
            sheet = workbook.add_worksheet(spec.name)
            _write_table(sheet, spec, tables.get(spec.name, Rows()), filled, styles)
        _write_help(workbook.add_worksheet("help"), schema, styles)


def _write_settings(sheet: Any, schema: Schema, given: Mapping[str, Any], styles: Styles) -> None:
    for position, width in enumerate((24, 18, 100)):
        sheet.set_column(position, position, width)
    sheet.write_row(0, 0, ["setting", "value", "meaning"], styles.of(**_HEADER))
    sheet.write_row(1, 0, ["format", FORMAT], styles.of(align="left"))
    sheet.write(1, 2, "The version of this layout. Leave it.", styles.of(font_color=MUTED))
    common = [model_setting(MODELS) if column is MODEL else column for column in COMMON_SETTINGS]
    for row, column in enumerate((*common, *schema.settings), 2):
        sheet.write(row, 0, column.name)
        sheet.write(row, 1, given.get(column.name), styles.of(bg_color=EDITABLE, align="left"))
        sheet.write(row, 2, _help(column), styles.of(font_color=MUTED))
        if column.choices:
            sheet.data_validation(
                row, 1, row, 1, {"validate": "list", "source": list(column.choices)}
            )
    _fit_page(sheet)


def _write_table(
    sheet: Any, spec: TableSpec, rows: Rows, filled: list[TableSpec], styles: Styles
) -> None:
    columns = {column.name: column for column in spec.columns}
    headers = list(dict.fromkeys([*columns, *rows.columns]))
    for position, header in enumerate(headers):
        column, cells = columns.get(header), rows.columns.get(header, [])
        is_text = column is not None and column.kind in (Kind.NAME, Kind.TEXT)
        width = max([len(header) + 4, *(len(str(cell)) + 2 for cell in cells)])
        sheet.set_column(position, position, width, styles.of(num_format="@") if is_text else None)
        look = _HEADER if column and column.required else _OPTIONAL_HEADER
        sheet.write_string(0, position, header, styles.of(**look))
        sheet.write_column(1, position, cells)
        if column:
            prompt = {"validate": "any", "input_title": header, "input_message": _help(column)}
            sheet.data_validation(0, position, 0, position, prompt)
            if source := _drop_down(column, filled):
                sheet.data_validation(1, position, _PREPARED_ROWS, position, prompt | source)
    sheet.freeze_panes(1, 1)
    _fit_page(sheet)


def _drop_down(column: Column, filled: list[TableSpec]) -> dict[str, Any] | None:
    """A drop-down of the column's choices, or of the names in the table that it refers to."""
    if column.choices:
        return {"validate": "list", "source": list(column.choices)}
    for spec in filled:
        if spec.name == column.refers_to:
            letter = column_letters([c.name for c in spec.columns].index(spec.key[0]))
            names = f"={spec.name}!${letter}$2:${letter}${_PREPARED_ROWS}"
            return {"validate": "list", "source": names, "error_type": "warning"}
    return None


def _write_help(sheet: Any, schema: Schema, styles: Styles) -> None:
    for position, width in enumerate((24, 18, 100)):
        sheet.set_column(position, position, width)
    sheet.hide_gridlines(2)
    sheet.write_column(0, 0, _INTRODUCTION)
    row = len(_INTRODUCTION)
    for spec in tables_of(schema):
        row += 1
        sheet.write_row(row, 0, [spec.name, "", spec.help], styles.of(**_HEADER))
        for column in spec.columns:
            row += 1
            sheet.write(row, 0, column.name, styles.of(bold=column.required))
            sheet.write_row(row, 1, [column.kind.value, _help(column)])
        row += 1
    _fit_page(sheet)


def _help(column: Column) -> str:
    return column.help if column.default is None else f"{column.help} Blank: {column.default}."


def _fit_page(sheet: Any) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
