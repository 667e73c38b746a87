"""The files that an answer may be saved to."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from optmodels.core.errors import Fault, InputError
from optmodels.reports.writers.recognition import is_result
from optmodels.reports.writers.safe_write import check_destination, has_content

MASTER_SUFFIXES = (".lp", ".mps")
DOCUMENT_SUFFIXES = (".xlsx", ".html")
_SUFFIXES = (".json", ".csv", ".xlsx", *MASTER_SUFFIXES, ".html")
NO_MASTER = (
    "there is no master to write. A plan from solve has one, in fleet, in echelon without a "
    "contract, and for pooled parts that share a limit, unless its method takes each part alone."
)
_NOT_A_RESULT = (
    "this file exists, and is not a result of optmodels, or has been edited since. Choose another "
    "name, or give --force (in Python, force=True) to replace it."
)


def with_suffix(paths: Iterable[Path], *suffixes: str) -> list[Path]:
    """The distinct paths that end in one of these suffixes, in any case."""
    return [path for path in dict.fromkeys(paths) if path.suffix.lower() in suffixes]


def check_destinations(paths: Iterable[Path], inputs: Sequence[Path], force: bool) -> None:
    """Raise an `InputError` that lists each file which could not be written.

    Without `force`, the only files that may be replaced are earlier results.
    """
    faults: list[Fault] = []
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            faults.append(Fault(f"end its name in one of {', '.join(_SUFFIXES)}.", str(path)))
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
