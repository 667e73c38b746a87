"""From a text file's bytes to its text."""

import codecs
import io
import math
import re
from itertools import chain, islice

from charset_normalizer import from_bytes

from optmodels.core.errors import Fault, InputError
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings

_UNICODE = ["utf_8", "utf_16", "utf_32"]
_UNMARKED_UTF16 = ["utf_16_le", "utf_16_be"]
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,40}(?:[\x80-\xff][@-~]?[A-Za-z]{0,40}){1,40}")
"""The second byte of a Japanese or Chinese character may be a sign such as `@` or `[`."""
_SAMPLED_WORDS = 200


def decoded(
    data: bytes, encoding: str | None, file: str, findings: Findings
) -> tuple[str, tuple[str, bytes] | None]:
    """Read Unicode as it is, and other text in `encoding`. Also return `Book.foreign_words`."""
    # Nearly any even number of bytes is valid UTF-16, so without a mark it must have its zeros.
    candidates = _UNICODE + _UNMARKED_UTF16 * (data.count(0, 0, 200) > min(len(data), 200) / 4)
    # The infinite threshold accepts all valid text, however unlike prose a parts list is.
    unicode = from_bytes(data, cp_isolation=candidates, threshold=math.inf).best()
    try:
        "".encode(encoding or "cp1252")  # Refuses an unknown name even if the file is Unicode.
        if unicode is not None:
            return str(unicode), None
        if data.startswith(_BYTE_ORDER_MARKS):
            message = "this file is marked as Unicode, but some bytes are not. Save it again."
            raise InputError([Fault(message, file)])
        if encoding:
            return data.decode(encoding), None
    except LookupError:
        message = f"{quoted(encoding)} is not an encoding. Write one such as --set encoding=cp1250."
        raise InputError([Fault(message, table="--set encoding")]) from None
    except UnicodeError as error:
        message = (
            f"this is not {encoding} text throughout. Name its encoding with --set encoding=NAME, "
            "or save it again as UTF-8."
        )
        raise InputError([Fault(message, file)]) from error
    message = (
        "this is not UTF-8, so it was read as Western European text (cp1252). "
        "If names look wrong, name the encoding, as in --set encoding=cp1251."
    )
    findings.warn(Fault(message, file))
    return data.decode("cp1252", errors="replace"), (file, _foreign_words(data))


def _foreign_words(data: bytes) -> bytes:
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    words = chain.from_iterable(map(_FOREIGN_WORD.findall, lines))
    return b" ".join(islice(words, _SAMPLED_WORDS))
