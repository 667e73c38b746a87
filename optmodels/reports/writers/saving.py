"""Write finished content to a file, in the format that the file's suffix names."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.reports.documents.document import Document
from optmodels.reports.writers.csv_file import write_csv
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.recognition import is_result
from optmodels.reports.writers.safe_write import check_destination, has_content, written_whole

MASTER_SUFFIXES = (".lp", ".mps")
DOCUMENT_SUFFIXES = (".xlsx", ".html")
NO_MASTER = (
    "there is no master to write. A plan from solve has one, in fleet, in echelon without a "
    "contract, and for pooled parts that share a limit, unless its method takes each part alone."
)
_NOT_A_RESULT = (
    "this file exists, and is not a result of optmodels, or has been edited since. Choose another "
    "name, or give --force (in Python, force=True) to replace it."
)


def _json(content: Mapping[str, Any], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        write_json(content, file)


def _workbook(document: Document, path: Path) -> list[str]:
    from optmodels.reports.writers.workbook import write_workbook

    return write_workbook(document, path)


def _page(document: Document, path: Path) -> None:
    from optmodels.reports.writers.page import page_of

    path.write_text(page_of(document), encoding="utf-8")


def _master(write: Callable[[Path, str], None], path: Path) -> None:
    write(path, path.suffix.lower()[1:])


_WRITERS: dict[str, Callable[[Any, Path], list[str] | None]] = {
    ".json": _json,
    ".csv": write_csv,
    ".xlsx": _workbook,
    **dict.fromkeys(MASTER_SUFFIXES, _master),
    ".html": _page,
}
"""Each takes the content and the path, and may return warnings."""


def with_suffix(paths: Iterable[Path], *suffixes: str) -> list[Path]:
    """The distinct paths that end in one of these suffixes, in any case."""
    return [path for path in dict.fromkeys(paths) if path.suffix.lower() in suffixes]


def check_destinations(paths: Iterable[Path], inputs: Sequence[Path], force: bool) -> None:
    """Raise an `InputError` that lists each file which could not be written.

    Without `force`, the only files that may be replaced are earlier results.
    """
    faults: list[Fault] = []
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            faults.append(Fault(f"end its name in one of {', '.join(_WRITERS)}.", str(path)))
            continue
        try:
            check_destination(path, inputs)
        except InputError as error:
            faults.extend(error.faults)
            continue
        if not force and has_content(path) and not is_result(path):
            faults.append(Fault(_NOT_A_RESULT, str(path)))
    if faults:
        raise InputError(faults)


def save(content: Any, path: Path, inputs: Sequence[Path]) -> list[str]:
    """Write a JSON mapping, a table, or a document, and return any warnings.

    The content of a master is the function that writes it, given a path and `lp` or `mps`.
    """
    with written_whole(path, inputs) as draft:
        return _WRITERS[path.suffix.lower()](content, draft) or []
