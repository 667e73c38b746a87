"""Recognise the files that optmodels wrote as results, in this release or an earlier one.

Only these are replaced without `--force`. A plan that a spreadsheet has saved since does not
count, because it may hold a planner's edits.
"""

import csv
import json
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from zipfile import BadZipFile, ZipFile

_JSON_KEYS = (
    {"status", "objective", "plan", "warnings"},
    {"results", "failures"},
    {"points"},
    {"model", "time_unit", "parts", "warnings"},
    {"fits", "origins", "curves"},
    {"steps", "decided_by"},
    {"changes", "measures", "warnings"},
    {"orders", "shops", "is_priced"},
    {"read", "understood"},
)
"""Some keys of each command's JSON, beside `format`."""
_PLAN_HEADERS = (
    ({"part", "stock", "buy"}, {"cost", "backorders"}),
    ({"part", "site", "stock", "buy"}, {"fill_rate", "wait"}),
    ({"site", "stock", "repairers", "buy", "hire"}, {"cost", "availability"}),
)
"""Some headers of each model's plan: its names and counts, and its floating-point columns."""
_STUDY_HEADERS = (
    {"status", "objective", "bound", "gap", "lp_bound", "seconds"},
    {"part", "source", "model", "demand_rate"},
    {"fit", "took", "promised", "replayed"},
    {"stock", "extra_cost", "backorders_saved", "net_gain"},
    {"part", "old", "new", "cause"},
    {"order", "part", "expedite", "gain"},
)
_FULL_PRECISION = re.compile(r"\.0$|[1-9](?:\.?\d){15}")
"""Python writes such numbers. A spreadsheet drops the `.0`, and keeps at most 15 digits."""
_ENOUGH_NUMBERS = 10
"""Nine in ten computed numbers have over 15 digits, so that one of so many surely has."""
_SHEET_FOOTER = b"&amp;L&amp;A&amp;RPage &amp;P of &amp;N"
_XLSXWRITER_MARKS = (b'rupBuild="4505"', b'fullCalcOnLoad="1"')
"""No spreadsheet program keeps both when it saves a workbook."""


def is_result(path: Path) -> bool:
    """Whether this file is a result of optmodels, in the form that its suffix names."""
    try:
        return _RECOGNISERS[path.suffix.lower()](path)
    except (OSError, ValueError, RecursionError, csv.Error, BadZipFile, zlib.error):
        return False  # What cannot be read in that form is no result.


def _is_json_result(path: Path) -> bool:
    content = json.loads(path.read_bytes())
    keys = set(content) if isinstance(content, dict) else set()
    return "format" in keys and any(map(keys.issuperset, _JSON_KEYS))


def _is_csv_result(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", newline="") as file:
        headers = next(rows := csv.reader(file), [])
        for counts, measures in _PLAN_HEADERS:
            if counts | measures <= set(headers):
                places = [headers.index(name) for name in measures]
                cells = {"".join(row[place : place + 1]) for row in rows for place in places}
                return _are_as_python_wrote(cells - {""})
    return any(map(set(headers).issuperset, _STUDY_HEADERS))


def _are_as_python_wrote(numbers: set[str]) -> bool:
    if any(number != repr(float(number)) for number in numbers):
        return False
    return len(numbers) < _ENOUGH_NUMBERS or any(map(_FULL_PRECISION.search, numbers))


def _is_result_workbook(path: Path) -> bool:
    book, summary = "xl/workbook.xml", "xl/worksheets/sheet1.xml"
    with ZipFile(path) as archive:
        if not {book, summary} <= set(archive.namelist()):
            return False
        marks = (b'<sheet name="Summary"', *_XLSXWRITER_MARKS)
        is_untouched = all(mark in archive.read(book) for mark in marks)
        return is_untouched and _SHEET_FOOTER in archive.read(summary)


def _is_result_page(path: Path) -> bool:
    return re.search(rb"Written by optmodels [^<]*</footer>", path.read_bytes()) is not None


def _is_master(path: Path) -> bool:
    text = path.read_bytes()
    return b"Pyomo" in text[:100] and b"c_e_one_policy(" in text


_RECOGNISERS: dict[str, Callable[[Path], bool]] = {
    ".json": _is_json_result,
    ".csv": _is_csv_result,
    ".xlsx": _is_result_workbook,
    ".html": _is_result_page,
    ".lp": _is_master,
    ".mps": _is_master,
}
