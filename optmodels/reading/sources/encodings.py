"""From a text file's bytes to its text."""

import codecs
import re

from optmodels.core.errors import Fault, InputError
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FENCED = re.compile(r"\s*```\w*[ \t]*[\r\n]+(.*?)[\r\n]```\s*", re.DOTALL)


def decoded(data: bytes, encoding: str | None, file: str, findings: Findings) -> str:
    """By its byte-order mark, or as the user says, or as UTF-8, or else as Western Windows text."""
    known = _evident_encoding(data) or encoding
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        message = f"{quoted(known)} is not an encoding. Write such as cp1250 or shift_jis."
        raise InputError([Fault(message, table="--set encoding")]) from None
    except UnicodeError as error:
        if known:
            message = f"this is not {known} text throughout. Save it again as UTF-8."
            raise InputError([Fault(message, file)]) from error
        text = data.decode("cp1252", errors="replace")
        message = (
            "this is not UTF-8, so it was read as Western European text (cp1252). "
            "If names look wrong, use such as --set encoding=cp1251."
        )
        findings.warn(Fault(message, file))
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 10:
        raise InputError([Fault("this is neither text nor a workbook.", file)])
    fenced = _FENCED.fullmatch(text)
    return fenced[1] if fenced else text.rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return encoding
    return None
