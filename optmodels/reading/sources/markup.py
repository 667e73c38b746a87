"""Web pages and XML spreadsheets, which many systems export under the suffix .xls."""

import email
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError, fromstring

from optmodels.core.errors import Fault, InputError
from optmodels.reading.sources.damage import DamageError, parsing, whole_number
from optmodels.reading.sources.misread_cells import UNSAVED_FORMULA, attribute
from optmodels.reading.sources.sheets import Sheet
from optmodels.reading.sources.sizes import HARMLESS_CELLS, check_shape, padded

_START = re.compile(
    r"\s*(?:mime-version:|<(?:[!?]|(?:html|head|body|meta|style|table|div|title|link|script|center"
    r"|font|form|span|br|h\d|p|b|(?:\w+:)?workbook)[\s/>]))",
    re.IGNORECASE,
)
_SPREADSHEET = re.compile(r"<(?:\w+:)?Workbook\b")
_ADVICE = "Open it in a spreadsheet and save it as .xlsx."


def is_markup(text: str) -> bool:
    return bool(_START.match(text))


def read_markup(text: str, file: str) -> list[Sheet]:
    text = text.lstrip()
    try:
        grids = _worksheets(text, file) if _SPREADSHEET.search(text[:2000]) else _tables(text, file)
        named = [(name, grid) for name, grid in grids if len(grid.rows) > 1]
    except (ParseError, DamageError) as error:
        raise InputError([Fault(f"this file is damaged: {error}. {_ADVICE}", file)]) from error
    if not named:
        raise InputError([Fault(f"this is a page without a table. {_ADVICE}", file)])
    return [
        Sheet(name, padded(grid.rows, file, f"sheet {name}"), file, f"sheet {name}")
        for name, grid in named
    ]


@dataclass
class _Grid:
    """Cells as a spreadsheet shows them: one that spans rows stands in each."""

    file: str
    rows: list[list[object]] = field(default_factory=list)
    hanging: dict[int, tuple[int, object]] = field(default_factory=dict)
    """By column, the last row that a cell from above reaches, and that cell."""
    filler: int = 0

    def start_row(self, number: int = 0) -> None:
        """Start the row with this number, from 1, or by default the next."""
        self._count_filler(number - len(self.rows) - 1)
        self.rows += [[] for _ in range(max(number - len(self.rows), 1))]

    def add(self, cell: object, across: int = 1, down: int = 1, column: int = 0) -> None:
        row = self.rows[-1]
        self._count_filler(max(column - len(row), 1) + across - 2)
        while len(row) < column - 1 or self.hanging.get(len(row), (0,))[0] >= len(self.rows):
            last, above = self.hanging.get(len(row), (0, ""))
            row.append(above if last >= len(self.rows) else "")
        cells = [cell, *[""] * (across - 1)]
        if down > 1:
            last = len(self.rows) + down - 1
            self.hanging |= {len(row) + step: (last, each) for step, each in enumerate(cells)}
        row += cells

    def _count_filler(self, cells: int) -> None:
        self.filler += max(cells, 0)
        if cells > HARMLESS_CELLS or self.filler > 10 * HARMLESS_CELLS:
            check_shape(self.filler, self.filler, self.file, None)


def _worksheets(text: str, file: str) -> Iterator[tuple[str, _Grid]]:
    """Read the sheets of Excel's XML Spreadsheet 2003."""
    if "<!ENTITY" in text:
        raise DamageError("it declares entities")
    for sheet in fromstring(text).iterfind("{*}Worksheet"):
        grid = _Grid(file)
        for row in sheet.iterfind("{*}Table/{*}Row"):
            grid.start_row(_whole(row, "Index"))
            for cell in row.iterfind("{*}Cell"):
                across, down = (_whole(cell, f"Merge{way}") + 1 for way in ("Across", "Down"))
                grid.add(_typed(cell), across, down, _whole(cell, "Index"))
        yield attribute(sheet, "Name") or "", grid


def _whole(element: Element, name: str) -> int:
    return whole_number(attribute(element, name) or 0)


def _typed(cell: Element) -> object:
    data = cell.find("{*}Data")
    if data is None:
        return UNSAVED_FORMULA if attribute(cell, "Formula") else ""
    text, kind = "".join(data.itertext()), attribute(data, "Type")
    try:
        return {"Number": float, "DateTime": datetime.fromisoformat}[kind or ""](text)
    except (KeyError, ValueError):
        return text


def _tables(text: str, file: str) -> Iterator[tuple[str, _Grid]]:
    parser = _TableParser(file)
    with parsing(AssertionError):  # How `HTMLParser` refuses a malformed declaration.
        for page in _pages(text):
            parser.feed(page)
        parser.close()
    parser.end_cell()
    return ((f"table {number}", grid) for number, grid in enumerate(parser.grids, 1))


def _pages(text: str) -> Iterator[str]:
    """Yield the page itself, or each page of a web archive."""
    if text.startswith("<"):
        yield text
        return
    for part in email.message_from_bytes(text.encode()).walk():
        data = part.get_payload(decode=True)
        if part.get_content_type() == "text/html" and isinstance(data, bytes):
            with parsing(LookupError):
                page = data.decode(part.get_content_charset() or "utf-8", "replace")
            yield page


class _TableParser(HTMLParser):
    """Collects a page's tables. End tags may be missing, and tables may be nested."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file = file
        self.grids: list[_Grid] = []
        self._open: list[_Grid] = []
        self._cell: dict[str, str | None] | None = None
        self._texts: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self.end_cell()
        if tag == "table":
            self.grids.append(_Grid(self.file))
            self._open.append(self.grids[-1])
        elif self._open and (tag == "tr" or (tag in ("td", "th") and not self._open[-1].rows)):
            self._open[-1].start_row()
        if self._open and tag in ("td", "th"):
            self._cell = dict(attrs)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self.end_cell()
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None and self.cdata_elem not in ("script", "style"):
            self._texts.append(data)

    def end_cell(self) -> None:
        if self._cell is None:
            return
        spans = (self._cell.get(name) or "" for name in ("colspan", "rowspan"))
        across, down = (max(int(span), 1) if span.isdecimal() else 1 for span in spans)
        self._open[-1].add(" ".join("".join(self._texts).split()), across, down)
        self._cell, self._texts = None, []
