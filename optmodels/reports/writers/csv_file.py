"""A table as CSV, with every number in full and every text as it is."""

import codecs
import csv
import io
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from optmodels.core.rows import Rows
from optmodels.core.text import as_text

_FORMULA = re.compile(r"^(?:[=@]|[+-](?![\d.,]*$)).*", re.MULTILINE)
_NUMBERS = frozenset({int, float, type(None)})


def write_csv(rows: Rows, path: Path) -> list[str]:
    """Write UTF-8, marked as such only where Excel would otherwise misread it. Returns warnings."""
    formula, is_ascii = None, "".join(rows.columns).isascii()
    with tempfile.TemporaryFile(dir=path.parent) as body:
        text = io.TextIOWrapper(body, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(rows.columns)
        for chunk in rows.chunks():
            columns = [_cells(values) for values in chunk]
            writer.writerows(zip(*columns, strict=True))
            words = "\n".join(cell for cells in columns for cell in cells if type(cell) is str)
            formula, is_ascii = formula or _FORMULA.search(words), is_ascii and words.isascii()
        text.detach().seek(0)
        with path.open("wb") as file:
            file.write(b"" if is_ascii else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)
    if formula is None:
        return []
    return [
        f'The CSV holds text such as "{formula[0]}", which a spreadsheet may take for a formula. '
        "To open the plan in one, write it as .xlsx."
    ]


def _cells(values: list[Any]) -> list[Any]:
    if _NUMBERS.issuperset(map(type, values)):
        return values
    return [value if type(value) in (str, float) else as_text(value) for value in values]
