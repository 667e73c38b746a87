"""Write problem files without replacing what a user has made of them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from optmodels.core.errors import Fault, InputError
from optmodels.reports.writers.safe_write import (
    check_destination,
    drafted,
    has_content,
    remove_abandoned_drafts,
    written_whole,
)

Writer = Callable[[Path], object]


def write_file(destination: Path, write: Writer, force: bool) -> None:
    """Without `force`, replace only a file that already has this content."""
    if not force:
        _refuse_if_different(destination, write)
    with written_whole(destination) as draft:
        write(draft)


def write_folder(
    folder: Path, suffix: str, files: Callable[[], Iterable[tuple[str, Writer]]], force: bool
) -> list[Path]:
    """Write the named files, once it is certain that none replaces a different one.

    Other files with this suffix would be read together with them, so those take `force` too.
    They are never deleted.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        others = {path.name for path in folder.iterdir() if path.suffix.lower() == suffix}
    except OSError as error:
        raise InputError([Fault(f"cannot be made: {error.strerror}.", str(folder))]) from error
    remove_abandoned_drafts(folder)
    if others and not force:
        for name, write in files():
            _refuse_if_different(folder / name, write)
            others.discard(name)
        if visible := [name for name in others if not name.startswith(".")]:
            message = (
                f"this folder has other {suffix} files already, such as {min(visible)}, which "
                "would be read with the new ones. Name a new folder, or give --force to write "
                "beside them."
            )
            raise InputError([Fault(message, str(folder))])
    paths = []
    for name, write in files():
        paths.append(folder / name)
        with drafted(paths[-1]) as draft:
            write(draft)
    return paths


def _refuse_if_different(destination: Path, write: Writer) -> None:
    check_destination(destination)
    if not has_content(destination):
        return
    with TemporaryDirectory() as folder:
        write(fresh := Path(folder, f"fresh{destination.suffix}"))
        if _content(fresh) == _content(destination):
            return
    message = (
        "this file exists, and differs from what would be written. Choose another name, or give "
        "--force (in Python, force=True) to replace it."
    )
    raise InputError([Fault(message, str(destination))])


def _content(path: Path) -> object:
    """Return a file's bytes; for a workbook, the checksums of all members but its timestamp."""
    try:
        with ZipFile(path) as archive:
            members = archive.infolist()
    except BadZipFile:
        return path.read_bytes()
    return {each.filename: each.CRC for each in members if each.filename != "docProps/core.xml"}
