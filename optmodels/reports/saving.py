"""An answer as files, each in the form that its suffix names."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from optmodels.errors import Fault, InputError
from optmodels.reports.csv_file import write_csv
from optmodels.reports.json_file import write_json
from optmodels.reports.presenter import Presenter
from optmodels.reports.safe_write import check_target, written_whole


def _json(presenter: Presenter, path: Path) -> Sequence[str]:
    with path.open("w", encoding="utf-8") as file:
        write_json(presenter.content(), file)
    return ()


def _csv(presenter: Presenter, path: Path) -> Sequence[str]:
    return write_csv(presenter.table(), path)


def _workbook(presenter: Presenter, path: Path) -> Sequence[str]:
    from optmodels.reports.workbook import write_workbook

    return write_workbook(presenter.workbook(), path)


def _page(presenter: Presenter, path: Path) -> Sequence[str]:
    from optmodels.reports.page import page_of

    path.write_text(page_of(presenter.page()), encoding="utf-8")
    return ()


_WRITERS: dict[str, Callable[[Presenter, Path], Sequence[str]]] = {
    ".json": _json,
    ".csv": _csv,
    ".xlsx": _workbook,
    ".html": _page,
}


def check_targets(paths: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Raise an `InputError` that lists each file which could not be written."""
    faults: list[Fault] = []
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            faults.append(Fault(f"end its name in one of {', '.join(_WRITERS)}.", str(path)))
            continue
        try:
            check_target(path, inputs)
        except InputError as error:
            faults.extend(error.faults)
    if faults:
        raise InputError(faults)


def save(presenter: Presenter, paths: Sequence[Path]) -> list[str]:
    """Write each file, the quickest forms first, and return any warnings."""
    check_targets(paths, presenter.inputs)
    warnings: list[str] = []
    for suffix, write in _WRITERS.items():
        for path in dict.fromkeys(path for path in paths if path.suffix.lower() == suffix):
            with written_whole(path, presenter.inputs) as draft:
                warnings.extend(write(presenter, draft))
    return warnings
