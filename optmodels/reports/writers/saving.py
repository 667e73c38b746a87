"""An answer as files, each in the form that its suffix names."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from optmodels.core.errors import Fault, InputError
from optmodels.core.rows import Rows
from optmodels.reports.documents.document import Document
from optmodels.reports.writers.csv_file import write_csv
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.recognition import is_result
from optmodels.reports.writers.safe_write import check_target, has_content, written_whole


class Saveable(Protocol):
    """Each form is asked for only when it is written, as some take long to make."""

    def content(self) -> Mapping[str, Any]: ...
    def table(self) -> Rows: ...
    def workbook(self) -> Document: ...
    def page(self) -> Document: ...
    @property
    def has_master(self) -> bool: ...
    def write_master(self, path: Path, kind: str) -> None: ...


def _json(answer: Saveable, path: Path) -> Sequence[str]:
    with path.open("w", encoding="utf-8") as file:
        write_json(answer.content(), file)
    return ()


def _csv(answer: Saveable, path: Path) -> Sequence[str]:
    write_csv(answer.table(), path)
    return ()


def _workbook(answer: Saveable, path: Path) -> Sequence[str]:
    from optmodels.reports.writers.workbook import write_workbook

    return write_workbook(answer.workbook(), path)


def _page(answer: Saveable, path: Path) -> Sequence[str]:
    from optmodels.reports.writers.page import page_of

    path.write_text(page_of(answer.page()), encoding="utf-8")
    return ()


def _master(answer: Saveable, path: Path) -> Sequence[str]:
    answer.write_master(path, path.suffix.lower()[1:])
    return ()


MASTER_SUFFIXES = (".lp", ".mps")
NO_MASTER = (
    "there is no master to write. A plan from solve has one, in fleet, in echelon without a "
    "contract, and for pooled parts that share a limit, unless its method takes each part alone."
)
_NOT_A_RESULT = (
    "this file exists, and is not a result of optmodels, or has been edited since. Choose another "
    "name, or give --force (in Python, force=True) to replace it."
)
_WRITERS: dict[str, Callable[[Saveable, Path], Sequence[str]]] = {
    ".json": _json,
    ".csv": _csv,
    ".xlsx": _workbook,
    **dict.fromkeys(MASTER_SUFFIXES, _master),
    ".html": _page,
}


def check_targets(paths: Iterable[Path], inputs: Sequence[Path], force: bool) -> None:
    """Raise an `InputError` that lists each file which could not be written.

    Without `force`, the only files that may be replaced are earlier results.
    """
    faults: list[Fault] = []
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            faults.append(Fault(f"end its name in one of {', '.join(_WRITERS)}.", str(path)))
            continue
        try:
            check_target(path, inputs)
        except InputError as error:
            faults.extend(error.faults)
            continue
        if not force and has_content(path) and not is_result(path):
            faults.append(Fault(_NOT_A_RESULT, str(path)))
    if faults:
        raise InputError(faults)


def save(answer: Saveable, paths: Sequence[Path], inputs: Sequence[Path], force: bool) -> list[str]:
    """Write each file, the quickest forms first, and return any warnings."""
    check_targets(paths, inputs, force)
    masters = [path for path in paths if path.suffix.lower() in MASTER_SUFFIXES]
    if masters and not answer.has_master:
        raise InputError([Fault(NO_MASTER, str(path)) for path in masters])
    warnings: list[str] = []
    for suffix, write in _WRITERS.items():
        for path in dict.fromkeys(path for path in paths if path.suffix.lower() == suffix):
            with written_whole(path, inputs) as draft:
                warnings.extend(write(answer, draft))
    return warnings
