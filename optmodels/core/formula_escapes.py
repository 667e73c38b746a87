"""Keep a spreadsheet from computing the text in a CSV file, such as a part named `=1+1`.

Such text is written behind an apostrophe and a space, which the reader takes off again. The usual
bare apostrophe would not do: exports already hold names such as `'-12`, which must keep theirs.
"""

import re

_MARK = "' "
_FORMULA = rf"(?:{_MARK})*\s*(?:[=+@]|-(?![\d.,]*$))"
"""A negative number is no formula. Text that already looks escaped gets one more mark."""
_NEEDS_MARK = re.compile(_FORMULA)
_HAS_MARK = re.compile(_MARK + _FORMULA)
_LINE_NEEDS_MARK = re.compile(r"\n[=+@'\s-]")
_MARK_OPENS_CELL = re.compile(rf"""{_MARK}(?<![^\r\n\t,;|"]{_MARK})[=+@'\s-]""")


def escaped(texts: list[str]) -> list[str]:
    """Return the cells with a mark before each that a spreadsheet would take for a formula."""
    if not _LINE_NEEDS_MARK.search("\n" + "\n".join(filter(None, texts))):
        return texts
    return [_MARK + text if _NEEDS_MARK.match(text) else text for text in texts]


def unescaped(cell: str) -> str:
    return cell.removeprefix(_MARK) if _HAS_MARK.match(cell) else cell


def may_have_escapes(csv_text: str) -> bool:
    """A quick search of a whole file, which spares most files a look at each cell."""
    return _MARK_OPENS_CELL.search(csv_text) is not None
