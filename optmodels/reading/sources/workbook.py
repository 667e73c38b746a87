"""Workbooks: .xlsx, .xls and .ods."""

import io
import re
import zipfile

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from optmodels.core.errors import Fault, InputError
from optmodels.reading.findings import Findings
from optmodels.reading.sources.hidden_cells import HiddenCells, ods_cells, xls_cells, xlsx_cells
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
    try:
        return _sheets(_renumbered(data, file), file, findings)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the Rust reader is no `Exception`.
        message = (
            "this workbook cannot be opened: it is damaged, or locked with a password. "
            "Save it again as .xlsx without one."
        )
        raise InputError([Fault(message, file)]) from error


def _renumbered(data: bytes, file: str) -> bytes:
    """Some exporters number rows from 0, which Excel forgives and the workbook reader does not."""
    if not data.startswith(_ZIP):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), file)
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        faulty = [name for name in sheets if _ROW_ZERO.search(archive.open(name).read(50_000))]
        if not faulty:
            return data
        with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                xml = archive.read(name)
                copy.writestr(name, _ROW_NUMBER.sub(_row_number, xml) if name in faulty else xml)
    return mended.getvalue()


def _row_number(found: re.Match[bytes]) -> bytes:
    """That of its first cell, if this has one."""
    return b"%s%d%s" % (found[1], int(found[4] or int(found[2]) + 1), found[3])


def _sheets(data: bytes, file: str, findings: Findings) -> list[Sheet]:
    hidden = _hidden_cells(data, file)
    has_merges = not _is_ods(data)
    sheets = []
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            place = f"sheet {about.name}"
            if about.visible != SheetVisibleEnum.Visible:
                findings.remark(Fault("this sheet is hidden, and was opened too.", file, place))
            sheet = workbook.get_sheet_by_name(about.name, load_merged_cells=has_merges)
            merges = sheet.merged_cell_ranges if has_merges else []
            cells = _cells(sheet, hidden.get(about.name, {}), merges, file, place)
            sheets.append(Sheet(about.name, cells, file, place))
    return sheets


def _is_ods(data: bytes) -> bool:
    return data.startswith(_ZIP) and "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _hidden_cells(data: bytes, file: str) -> dict[str, HiddenCells]:
    if not data.startswith(_ZIP):
        return xls_cells(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return ods_cells(archive, file)
        return xlsx_cells(archive, file)


def _cells(
    sheet: CalamineSheet,
    hidden: HiddenCells,
    merges: list[tuple[tuple[int, int], tuple[int, int]]],
    file: str,
    place: str,
) -> Cells:
    corners = [sheet.end or (-1, -1), *hidden]
    height, width = (max(corner[axis] for corner in corners) + 1 for axis in (0, 1))
    check_shape(height, width, file, place)
    cells = np.full((height, width), "", object)
    if sheet.end:
        values = np.array(sheet.to_python(skip_empty_area=False), object)
        cells[: values.shape[0], : values.shape[1]] = values
    for position, text in hidden.items():
        cells[position] = text
    for (top, left), (bottom, right) in merges:
        if left == right and top < height and left < width:
            cells[top : bottom + 1, left] = cells[top, left]
    return cells
