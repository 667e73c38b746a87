"""Read tables that a system has printed as text, with lines around or under the cells."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

_BARS = dict.fromkeys(map(ord, "│┃║¦"), "|")
_RULE = re.compile(r"[ |+:]*(?:[-=\u2500-\u257f]{3}|(?:-+:? ?[|+] ?:?){2})[-=|+: \u2500-\u257f]*")
_UNDERLINE = re.compile(r"-+")
_LINE_END = re.compile(r"\r\n?|\n")
_SAMPLED_LETTERS = 20_000

Split = Callable[[str], list[str]]


def printed_rows(text: str) -> list[list[str]] | None:
    """Split each line into cells, none for rules and page titles. Return None for other text."""
    sample = list(_lines(text[:_SAMPLED_LETTERS]))
    for above, line in pairwise(sample):
        if _RULE.fullmatch(line) and (split := _splitter(above, line)):
            return [[] if _RULE.fullmatch(line) else split(line) for line in _lines(text)]
    return None


def _lines(text: str) -> Iterator[str]:
    lines = _LINE_END.split(text if text.isascii() else text.translate(_BARS))
    return (line.lstrip("\f").rstrip() for line in lines)


def _splitter(header: str, rule: str) -> Split | None:
    if _RULE.fullmatch(header):
        return None
    if "|" in header.strip(" |"):
        return None if '"|"' in header else _between_bars(header)
    starts = [found.start() for found in _UNDERLINE.finditer(rule)]
    if len(starts) < 3 or set(rule) - {"-", " "} or re.search("[\t;]", header):
        return None
    if any(header[start - 1 : start].strip() for start in starts[1:]):
        return None
    spans = list(pairwise([0, *starts[1:], None]))
    return lambda line: [line[start:end].strip() for start, end in spans]


def _between_bars(header: str) -> Split:
    """Split lines at bars. A bar where the header has none belongs to a cell's text."""
    bars = [place for place, letter in enumerate(header) if letter == "|"]

    def split(line: str) -> list[str]:
        cells = line.split("|")
        if len(cells) > len(bars) + 1 and all(line[bar : bar + 1] == "|" for bar in bars):
            cells = [line[start + 1 : end] for start, end in pairwise([-1, *bars, len(line)])]
        is_title = len(cells) == 1 or (header.lstrip()[0] == "|" and line.count("|") < 3)
        return [] if is_title else [cell.strip() for cell in cells]

    return split
