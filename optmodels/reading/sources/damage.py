"""Tell a damaged workbook from a failure of optmodels or of a library.

Only the errors that a parser raises on bad bytes are reported as a fault of the user's file.
"""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, PasswordError, WorksheetNotFound, XmlError, ZipError

from optmodels.core.errors import Fault, InputError


class DamageError(Exception):
    """A file breaks the rules of its format. The message says which rule."""


_BAD_BYTES = (DamageError, ParseError, WorksheetNotFound, XmlError, ZipError)
_BAD_ZIP = (BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValueError, zlib.error)
"""What `zipfile` raises for bytes in memory that are cut short, altered or encrypted."""


@contextmanager
def damage_reported(file: str) -> Iterator[None]:
    """Turn the signs of a damaged or locked workbook into an `InputError`. Other errors pass."""
    try:
        yield
    except PasswordError as error:
        message = "this workbook is locked with a password. Save it again as .xlsx without one."
        raise InputError([Fault(message, file)]) from error
    except BaseException as error:
        # The other subclasses of CalamineError report a wrong call, which is our fault. A panic
        # is how the Rust parser meets an offset that points outside the file; it has no public
        # class.
        is_panic = type(error).__name__ == "PanicException"
        if not (isinstance(error, _BAD_BYTES) or type(error) is CalamineError or is_panic):
            raise
        message = (
            f"this workbook cannot be opened: it is damaged ({str(error).rstrip('.')}), or locked "
            "with a password. Save it again as .xlsx without one."
        )
        raise InputError([Fault(message, file)]) from error


@contextmanager
def parsing(*errors: type[Exception]) -> Iterator[None]:
    """Wrap one call of a parser that raises these general errors on bad bytes."""
    try:
        yield
    except errors as error:
        raise DamageError(str(error) or type(error).__name__) from error


def open_archive(data: bytes) -> ZipFile:
    with parsing(*_BAD_ZIP):
        return ZipFile(io.BytesIO(data))


def read_member(archive: ZipFile, name: str, size: int = -1) -> bytes:
    """The bytes of one file in the archive, or its first `size` bytes."""
    with parsing(*_BAD_ZIP), archive.open(name) as member:
        return member.read(size)


def whole_number(text: str | int) -> int:
    """Read an XML attribute that must be a count or a position."""
    with parsing(ValueError):
        number = int(text)
    if number < 0:
        raise DamageError(f"a count or position is {number}")
    return number
