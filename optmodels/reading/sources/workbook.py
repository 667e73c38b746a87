"""Workbooks: .xlsx, .xls and .ods."""

import io
import re
import zipfile

import numpy as np
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from optmodels.core.errors import Fault
from optmodels.reading.findings import Findings
from optmodels.reading.sources.damage import damage_reported, open_archive, read_member
from optmodels.reading.sources.misread_cells import Merges, MisreadCells, ods_cells, xlsx_cells
from optmodels.reading.sources.sheets import Cells, Sheet
from optmodels.reading.sources.sizes import check_bytes, check_shape

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROW_ZERO = re.compile(rb"""(<(?:\w+:)?row\b[^>]*?\br=["'])0(["'])""")
_ROW_NUMBER = re.compile(
    rb"""(<(?:\w+:)?row\b[^>]*?\br=["'])(\d+)(["'][^>]*>\s*(?:<[^>]*?\br=["'][A-Z]+(\d+))?)"""
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(data: bytes, file: str, findings: Findings) -> list[Sheet]:
    with damage_reported(file):
        return _sheets(_renumbered(data, file), file, findings)


def _renumbered(data: bytes, file: str) -> bytes:
    """Repair rows numbered from 0, which Excel accepts and the workbook reader does not."""
    if not data.startswith(_ZIP):
        return data
    with open_archive(data) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), file)
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        faulty = [name for name in sheets if _ROW_ZERO.search(read_member(archive, name, 50_000))]
        if not faulty:
            return data
        with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                xml = read_member(archive, name)
                copy.writestr(name, _ROW_NUMBER.sub(_row_number, xml) if name in faulty else xml)
    return mended.getvalue()


def _row_number(found: re.Match[bytes]) -> bytes:
    """Give a row the number of its first cell, or else its own number plus 1."""
    return b"%s%d%s" % (found[1], int(found[4] or int(found[2]) + 1), found[3])


def _sheets(data: bytes, file: str, findings: Findings) -> list[Sheet]:
    misread, ods_merges = _beyond_calamine(data, file)
    sheets = []
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            place = f"sheet {about.name}"
            if about.visible != SheetVisibleEnum.Visible:
                findings.remark(Fault("this sheet is hidden, and was opened too.", file, place))
            sheet = workbook.get_sheet_by_name(about.name, load_merged_cells=ods_merges is None)
            merges = sheet.merged_cell_ranges if ods_merges is None else ods_merges.get(about.name)
            cells = _cells(sheet, misread.get(about.name, {}), merges or [], file, place)
            sheets.append(Sheet(about.name, cells, file, place))
    return sheets


def _beyond_calamine(
    data: bytes, file: str
) -> tuple[dict[str, MisreadCells], dict[str, Merges] | None]:
    """By sheet, the cells that the workbook reader misreads, and the merged cells of an .ods."""
    if not data.startswith(_ZIP):
        return {}, None
    with open_archive(data) as archive:
        if "content.xml" in archive.namelist():
            return ods_cells(archive, file)
        return xlsx_cells(archive, file), None


def _cells(
    sheet: CalamineSheet, misread: MisreadCells, merges: Merges, file: str, place: str
) -> Cells:
    corners = [sheet.end or (-1, -1), *misread]
    height, width = (max(corner[axis] for corner in corners) + 1 for axis in (0, 1))
    check_shape(height, width, file, place)
    cells = np.full((height, width), "", object)
    if sheet.end:
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        values = np.array(
            [[cell.value if type(cell) is CellError else cell for cell in row] for row in rows],
            object,
        )
        cells[: values.shape[0], : values.shape[1]] = values
    for position, text in misread.items():
        cells[position] = text
    for (top, left), (bottom, right) in merges:
        if left == right and top < height and left < width:
            cells[top : bottom + 1, left] = cells[top, left]
    return cells
