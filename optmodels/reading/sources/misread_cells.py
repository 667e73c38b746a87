"""Cells that the workbook reader misreads: formulas with no saved value, and errors in an .ods.

A blank would get its column's default, so such a cell would pass for no stock. A quick search of
the bytes tells whether a workbook may have one, and only then is it read a second time. The merged
cells of an .ods, which the reader does not give either, are found in the same pass.
"""

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from optmodels.reading.sources.damage import DamageError, parsing, read_member, whole_number
from optmodels.reading.sources.sizes import Extent

MisreadCells = dict[tuple[int, int], str]
"""The text to put in place of the cell at each row and column index."""
Merges = list[tuple[tuple[int, int], tuple[int, int]]]
"""The first and the last row and column index of each merged range."""

UNSAVED_FORMULA = "#UNSAVED"

_XLSX_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_XLSX_FAR_COLUMN = re.compile(rb'r="(?:[G-Z][A-Z]|[A-Z]{3})')
_XLSX_ROW = re.compile(rb"""row [^>]*?\br=["'](\d+)""")
_BAD_ENCODING = (LookupError, ValueError)
"""How the XML parser refuses the encoding that a file declares."""
_COLUMN_LETTERS = re.compile("[A-Z]{0,7}")
_ODS_LONG_RUN = re.compile(rb'number-(rows|columns)-repeated="\d{4,}"')
_ODS_SUSPECT = re.compile(rb'value-type="error"|table:formula=|number-rows-spanned="(?!1")')


def xlsx_cells(archive: ZipFile, file: str) -> dict[str, MisreadCells]:
    """Find the formulas without a saved value, by sheet. Refuse a sheet too large to hold.

    A program that cannot compute formulas saves 0 for each, and asks for a calculation on loading.
    Those zeros are true only if it saved another value for some formula.
    """
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    workbook = _tree(read_member(archive, "xl/workbook.xml"))
    is_computed = not any(
        options.get("fullCalcOnLoad") in ("1", "true") for options in workbook.iterfind("{*}calcPr")
    )
    misread: dict[str, MisreadCells] = defaultdict(dict)
    zeros = []
    for name, member in _xlsx_members(archive, workbook):
        xml = read_member(archive, member)
        if not _XLSX_FORMULA.search(xml) and not _xlsx_may_stray(xml):
            continue
        extent = Extent()
        for row, column, cell in _xlsx_filled_cells(xml):
            extent.add(row, column)
            if cell.find("{*}f") is None:
                continue
            if (value := cell.findtext("{*}v")) in ("0", "0.0"):
                zeros.append((name, row, column))
            elif value:
                is_computed = True
            elif cell.get("t") != "str":
                misread[name][row, column] = UNSAVED_FORMULA
        extent.check(file, f"sheet {name}")
    for name, row, column in [] if is_computed else zeros:
        misread[name][row, column] = UNSAVED_FORMULA
    return misread


def ods_cells(archive: ZipFile, file: str) -> tuple[dict[str, MisreadCells], dict[str, Merges]]:
    """Find the misread cells and those merged downwards. Refuse a sheet too large to hold."""
    xml = read_member(archive, "content.xml")
    if not _ODS_SUSPECT.search(xml) and not _ods_may_stray(xml):
        return {}, {}
    misread: dict[str, MisreadCells] = {}
    merges: dict[str, Merges] = {}
    for table in _tree(xml).iterfind(".//{*}table"):
        name, extent = attribute(table, "name") or "", Extent()
        cells = misread[name] = {}
        for rows, row in _repeats(table.iterfind(".//{*}table-row"), "number-rows-repeated"):
            for columns, cell in _repeats(iter(row), "number-columns-repeated"):
                if text := _ods_misread_text(cell):
                    cells.update({(down, across): text for down in rows for across in columns})
                if text or attribute(cell, "value-type"):
                    for down, across in zip_longest(rows, columns):
                        extent.add(rows[0] if down is None else down, across or columns[0])
                    merges.setdefault(name, []).extend(_ods_merges(cell, rows[0], columns))
        extent.check(file, f"sheet {name}")
    return misread, merges


def _ods_merges(cell: Element, row: int, columns: range) -> Merges:
    down, across = (_count(cell, f"number-{axis}-spanned") for axis in ("rows", "columns"))
    if down == 1:
        return []
    return [((row, column), (row + down - 1, column + across - 1)) for column in columns]


def _count(element: Element, name: str) -> int:
    return max(whole_number(attribute(element, name) or 1), 1)


def _elements(xml: bytes) -> Iterator[Element]:
    """Yield each element as it ends, so that a large sheet is not held whole."""
    with parsing(*_BAD_ENCODING):
        yield from (element for _, element in iterparse(io.BytesIO(xml)))


def _tree(xml: bytes) -> Element:
    with parsing(*_BAD_ENCODING):
        return fromstring(xml)


def _xlsx_may_stray(xml: bytes) -> bool:
    """Whether some column is far to the right, or the last row far below most others."""
    last = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
    row = _XLSX_ROW.search(xml, max(xml.rfind(b"row ", 0, last), 0))
    is_far = row is not None and int(row[1]) > 2 * min(xml.count(b"row>"), xml.count(b"c>")) + 1000
    return is_far or bool(_XLSX_FAR_COLUMN.search(xml))


def _ods_may_stray(xml: bytes) -> bool:
    """Whether a value follows a long run of blanks in its table or row."""
    for run in _ODS_LONG_RUN.finditer(xml):
        end = xml.find(b"</table:table>" if run[1] == b"rows" else b"</table:table-row>", run.end())
        if xml.find(b"value-type", run.end(), end) >= 0:
            return True
    return False


def _xlsx_members(archive: ZipFile, workbook: Element) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and its path in the archive."""
    links = _tree(read_member(archive, "xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in workbook.iterfind(".//{*}sheet"):
        member = posixpath.join("xl", targets.get(attribute(sheet, "id"), "")).lstrip("/")
        if member in archive.namelist():
            yield sheet.get("name", ""), member


def _xlsx_filled_cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    row = -1
    for element in _elements(xml):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = whole_number(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789").upper()
            if row < 0 or not _COLUMN_LETTERS.fullmatch(letters):
                raise DamageError(f"row {row + 1} has a cell at {cell.get('r')}")
            column = _column_index(letters) if letters else column + 1
            if len(cell):
                yield row, column, cell
        element.clear()


def _column_index(letters: str) -> int:
    before = _column_index(letters[:-1]) + 1 if len(letters) > 1 else 0
    return 26 * before + ord(letters[-1]) - ord("A")


def _ods_misread_text(cell: Element) -> str | None:
    types = [value for key, value in cell.attrib.items() if key.endswith("}value-type")]
    text = "".join(cell.itertext())
    if "error" in types or (attribute(cell, "formula") and text.startswith(("#", "Err:"))):
        return text if text.startswith("#") else "#VALUE!"
    return UNSAVED_FORMULA if attribute(cell, "formula") and not types and not len(cell) else None


def _repeats(elements: Iterator[Element], name: str) -> Iterator[tuple[range, Element]]:
    first = 0
    for element in elements:
        count = _count(element, name)
        yield range(first, first + count), element
        first += count


def attribute(element: Element, name: str) -> str | None:
    """Get an element's attribute, in any namespace or in none."""
    values = (value for key, value in element.attrib.items() if key.endswith(f"}}{name}"))
    return next(values, element.get(name))
