"""One sheet of a workbook, written from top to bottom. Text is never a formula or a link."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from optmodels.core.schema import Kind
from optmodels.core.text import as_text
from optmodels.core.units import Amount, Units
from optmodels.core.view import Section
from optmodels.reports.writers.cells import Layout, decimals_for, is_number, layouts

BLUE, MUTED, RED, GREEN = "#1F5F99", "#52606D", "#B3261E", "#17704A"
EDITABLE = "#FFF8DC"
LINE_HEIGHT = 15
LONGEST_TEXT = 32_767
_CUT = "... [cut: too long for a cell]"

_HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True}
_ALARM = {"bold": True, "font_color": RED}
_WIDEST, _WIDEST_FIRST = 140, 45
"""The first column stays in view, and must leave room for the others."""
_SAMPLE = 300


class Styles:
    """A workbook's cell formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self.of = cache(lambda **properties: workbook.add_format(properties))


class SheetWriter:
    def __init__(self, worksheet: Any, styles: Styles, units: Units) -> None:
        self.worksheet = worksheet
        self.row = self.cut = 0
        """The next row, and how many texts were too long for their cells."""
        self._style = styles.of
        self._units = units
        worksheet.set_paper(9)
        worksheet.fit_to_pages(1, 0)
        worksheet.set_footer("&L&A&RPage &P of &N")
        worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def text(self, column: int, text: str, style: Any = None) -> None:
        if len(text) > LONGEST_TEXT:
            self.cut += 1
            text = text[: LONGEST_TEXT - len(_CUT)] + _CUT
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML.
            pieces = [text[:1], self._style(), text[1:], *([style] if style else [])]
            self.worksheet.write_rich_string(self.row, column, *pieces)
        else:
            self.worksheet.write_string(self.row, column, text, style)

    def paragraph(self, text: str, widths: Sequence[float], first: int = 0, **font: Any) -> None:
        """A row of wrapped text across the columns from `first` on."""
        scale = font.get("font_size", 11) / 11 * (1.1 if font.get("bold") else 1)
        lines = math.ceil(len(text) * scale / sum(widths[first:])) or 1
        style = self._style(text_wrap=True, valign="top", **font)
        self.worksheet.set_row(self.row, min(LINE_HEIGHT * scale * lines + 2, 409))
        self.worksheet.merge_range(self.row, first, self.row, len(widths) - 1, "", style)
        self.text(first, text, style)
        self.row += 1

    def table(self, section: Section, widths: Sequence[float], most: int | None = None) -> None:
        """A header row, then the section's rows. The total of all rows stands clear of them, so
        that no filter moves it."""
        columns = layouts(section, self._units)
        fits = all(len(c.header) + 2 <= w for c, w in zip(columns, widths, strict=False))
        self.worksheet.set_row(self.row, LINE_HEIGHT * (1 if fits else 2) + 4)
        for position, column in enumerate(columns):
            style = self._style(**_HEADER, valign="vcenter", **_alignment(column))
            self.text(position, column.header, style)
        self.row += 1
        fills = [
            {"bg_color": EDITABLE} if n in section.editable else {} for n in section.rows.columns
        ]
        styles = [self._cell_style(c, **fill) for c, fill in zip(columns, fills, strict=True)]
        rows: Iterable[Iterable[Any]] = chain.from_iterable(
            zip(*chunk, strict=True) for chunk in section.rows.chunks()
        )
        if most is not None:
            rows = (row.values() for row in section.first_rows(most) if row is not section.total)
        red = [self._cell_style(column, **_ALARM) for column in columns]
        for number, values in enumerate(rows):
            is_red = number < section.alarms
            self._row(values, red if is_red else styles, _ALARM if is_red else {})
        if section.total:
            self.row += most is None
            bold = [self._cell_style(column, bold=True) for column in columns]
            self._row(section.total.values(), bold, {})

    def _row(self, values: Iterable[Any], styles: Sequence[Any], font: Mapping[str, Any]) -> None:
        write_number, row = self.worksheet.write_number, self.row
        for column, value in enumerate(values):
            if type(value) in (int, float) or is_number(value):
                write_number(row, column, value, styles[column])
            elif isinstance(value, Amount):
                write_number(row, column, value.value, self._amount_style(value, font))
            elif value is not None:
                self.text(column, as_text(value), styles[column])
        self.row += 1

    def _cell_style(self, column: Layout, **look: Any) -> Any:
        code = _number_format(column.decimals, column.kind) if column.numeric else "@"
        code = "General" if column.kind is Kind.TEXT else code
        return self._style(num_format=code, **_alignment(column), **look)

    def _amount_style(self, amount: Amount, font: Mapping[str, Any]) -> Any:
        decimals = decimals_for(np.array([amount.value], float), amount.kind, amount.digits)
        code, units = _number_format(decimals, amount.kind), self._units.of_amount(amount)
        is_rate = amount.kind is Kind.RATE and units.time_unit
        if label := (units.each_time if is_rate else units.label(amount.kind) or "").replace(
            '"', ""
        ):
            code = f'"{label} "{code}' if amount.kind is Kind.MONEY else f'{code}" {label}"'
        return self._style(num_format=code, align="right", indent=1, **font)


def column_widths(section: Section, units: Units) -> list[float]:
    """Room for the first rows and the largest numbers, and for a header on two lines."""
    widths: list[float] = []
    sample = section.rows[:_SAMPLE]
    for layout, (name, values) in zip(
        layouts(section, units), section.rows.columns.items(), strict=True
    ):
        cells = [row[name] for row in sample]
        if isinstance(values, np.ndarray) and values.dtype.kind in "fi":
            cells.append(float(np.abs(values[np.isfinite(values)]).max(initial=0)))
        header = len(layout.header)
        if header > 16:
            header = max(header // 2 + 3, *map(len, layout.header.split()))
        cells.append(section.total.get(name))
        longest = max((len(layout.text(cell)) for cell in cells), default=0)
        widths.append(min(max(header + 5, longest + 3), _WIDEST if widths else _WIDEST_FIRST))
    return widths


def _alignment(column: Layout) -> dict[str, Any]:
    return {"align": "right" if column.numeric else "left", "indent": 1}


def _number_format(decimals: int, kind: Kind) -> str:
    fraction = "." + "0" * decimals if decimals else ""
    return f"0{fraction}%" if kind is Kind.SHARE else f"#,##0{fraction}"
