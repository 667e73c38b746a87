"""Rewrite the quotes that break RFC 4180, with which a CSV reader would join or alter cells."""

import re

QUOTED_CELL = re.compile(r"""(?<![^\t;|,\r\n ])"[^"]*+(?:""[^"]*+)*"(?![^\t;|,\r\n ])""")
"""A cell in quotes, between any of the usual separators."""
_REST_OF_LINE = re.compile(r"[^\r\n]*")


class Quotes:
    """Mends one text, and notes the rows, counted from 1, in which it had to judge."""

    def __init__(self, separator: str, usual_width: int) -> None:
        self._separator, self._usual_width = separator, usual_width
        ends = re.escape(separator) + r"\r\n"
        self._opening = re.compile(rf'(?<![^{ends}]) *+"')
        self._quoted_cell = re.compile(rf' *("[^"]*+(?:""[^"]*+)*") *(?![^{ends}])')
        self._bare_cell = re.compile(f"[^{ends}]*")
        self.strays: list[int] = []
        """Rows with a cell whose opening quote was taken as text."""
        self.joined: list[int] = []
        """Rows with a quoted cell of several lines, each of which is as wide as a row."""

    def mended(self, text: str) -> str:
        """Return the text with each cell that opens with a quote as RFC 4180 would have it."""
        pieces, done, row = [], 0, 1
        while opening := self._opening.search(text, _line_of_next_quote(text, done)):
            start = opening.start()
            before = text[done:start]
            row += _line_breaks(before)
            found = self._quoted_cell.match(text, start)
            if found and self._is_one_cell(text, found, row):
                cell, done = found[1], found.end()
            else:
                done = _end_of(self._bare_cell, text, start)
                cell = _requoted(text[start:done].strip(" "))
                self.strays.append(row)
            pieces += [before, cell]
        return "".join([*pieces, text[done:]])

    def _is_one_cell(self, text: str, found: re.Match[str], row: int) -> bool:
        """Tell a note of several lines from rows between two ditto marks."""
        if not _line_breaks(found[1]):
            return True
        start = found.start()
        while start and text[start - 1] not in "\r\n":
            start -= 1
        lines = text[start : _end_of(_REST_OF_LINE, text, found.end())].splitlines()
        rows = [
            QUOTED_CELL.sub("text", line).split(self._separator) for line in lines if line.strip()
        ]
        if len(rows) < 2 or any(len(cells) != self._usual_width for cells in rows):
            return True
        if found[1][1] in f"{self._separator}\r\n":
            return False
        self.joined.append(row)
        return True


def _line_of_next_quote(text: str, start: int) -> int:
    """Find where the line of the next quote starts, far quicker than a regular expression could."""
    return max(start, text.rfind("\n", start, text.find('"', start)))


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    return found.end() if found else start


def _line_breaks(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")


def _requoted(cell: str) -> str:
    """Quote a cell properly. `"12" pipe"` was in quotes already, and `"Y" strainer` was not."""
    inner = cell[1:-1] if len(cell) > 1 and cell.endswith('"') else cell
    return '"' + inner.replace('"', '""') + '"'
