"""Files are written whole or not at all, and never over an input."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from optmodels.core.errors import Fault, InputError
from optmodels.core.text import printable

_DRAFT_NAME = re.compile(r"\.[0-9a-f]{12}\.draft(\.\w+)?")
_drafts: dict[Path, BinaryIO] = {}
"""The temporary files being written. Each is locked, to show that its writer is alive."""


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise an `InputError` unless this file can be written, and is none of the inputs."""
    try:
        if reason := _obstacle(path, inputs):
            raise InputError([Fault(reason, str(path))])
        _discard(_new_draft(path))
    except OSError as error:
        raise _unwritable(path, error) from error


def has_content(path: Path) -> bool:
    """Whether anything would be lost by replacing this file."""
    return path.is_file() and path.stat().st_size > 0


def written_whole(path: Path, inputs: Iterable[Path] = ()) -> AbstractContextManager[Path]:
    """Like `drafted`, but first remove the drafts that killed processes left in the folder."""
    remove_abandoned_drafts(Path(os.path.realpath(path)).parent)
    return drafted(path, inputs)


@contextmanager
def drafted(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a draft to write to, which takes the destination's place only if nothing goes wrong."""
    check_destination(path, inputs)
    draft = _new_draft(path)
    held = _drafts[draft]
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if sys.platform == "win32":  # Windows cannot rename a file that is open.
            held.close()
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(os.path.realpath(path))
    except OSError as error:
        if error.errno is None or Path(error.filename or draft).parent != draft.parent:
            raise  # It arose in making the content, and says nothing about the destination.
        raise _unwritable(path, error) from error
    except UnicodeEncodeError as error:
        before = re.split('[<>",\n]', error.object[max(error.start - 30, 0) : error.start])[-1]
        broken = printable(before) + ascii(error.object[error.start]).strip("'")
        message = (
            f'cannot be written: the input\'s text "{broken}" ends in half of a character. '
            "Retype it, or write a .json file."
        )
        raise InputError([Fault(message, str(path))]) from error
    finally:
        _discard(draft)


def discard_drafts() -> None:
    """Remove what is half written, for a process that is about to end abruptly."""
    for draft in list(_drafts):
        _discard(draft)


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove the drafts that no process has locked: those of a writer that was killed."""
    with suppress(OSError):
        for draft in [path for path in folder.iterdir() if _DRAFT_NAME.fullmatch(path.name)]:
            with suppress(OSError):
                _remove_unless_locked(draft)


if sys.platform == "win32":

    def _lock(file: BinaryIO) -> None:
        """To be open is lock enough, since Windows does not remove an open file."""

    def _remove_unless_locked(draft: Path) -> None:
        draft.unlink()

else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        with suppress(OSError):  # Where a file system has no locks, no draft counts as abandoned.
            fcntl.flock(file, fcntl.LOCK_EX)

    def _remove_unless_locked(draft: Path) -> None:
        with draft.open("rb+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()


def _discard(draft: Path) -> None:
    with suppress(OSError):  # Windows cannot remove a file that a writer still has open.
        if file := _drafts.pop(draft, None):
            file.close()
        draft.unlink()


def _obstacle(path: Path, inputs: Iterable[Path]) -> str | None:
    if not path.parent.is_dir():
        return f'there is no folder "{path.parent}". Make it first, or choose another.'
    if not path.exists():
        return None
    if any(source.exists() and path.samefile(source) for source in inputs):
        return "this file is an input, and is never written over. Choose another name."
    if not path.is_file():
        return "this is not an ordinary file. Choose another name."
    if not os.access(path, os.W_OK) or not path.stat().st_mode & 0o222:
        return "this file is read-only. Choose another name."
    path.open("ab").close()  # Windows refuses this while a spreadsheet has the file open.
    return None


def _new_draft(path: Path) -> Path:
    """An empty file on the destination's own disk, so that one rename puts it in place."""
    draft = Path(os.path.realpath(path)).with_name(f".{secrets.token_hex(6)}.draft{path.suffix}")
    _drafts[draft] = draft.open("xb")
    _lock(_drafts[draft])
    if draft.exists():
        return draft
    _discard(draft)  # Another process took it for abandoned before it was locked.
    return _new_draft(path)


def _unwritable(path: Path, error: OSError) -> InputError:
    advice = "Close it if it is open, or choose another place."
    return InputError([Fault(f"cannot be written: {error.strerror or error}. {advice}", str(path))])
