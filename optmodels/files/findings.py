"""What the reader finds on its way, gathered so that the user hears it all at once."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from optmodels.errors import Fault, InputError

_MOST_FAULTS_PER_COLUMN = 100
_LONGEST_QUOTE = 60


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Readings that could have gone another way, and likely slips."""
    remarks: list[str] = field(default_factory=list)
    """Readings that are safe, which only `check` shows."""

    def warn(self, message: Fault | str) -> None:
        self.warnings.append(str(message))

    def remark(self, message: Fault | str) -> None:
        self.remarks.append(str(message))

    def add_new(self, faults: Iterable[Fault]) -> None:
        """Add faults, but for those in a cell or column that has one already."""
        known = {replace(fault, message="") for fault in self.faults}
        self.faults += [
            fault
            for fault in faults
            if replace(fault, message="") not in known
            and not (fault.column and replace(fault, message="", row=None) in known)
        ]

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(_condensed(self.faults))


def quoted(cell: object) -> str:
    """A cell in quotes, on one short line."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST_QUOTE + 1])
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def listed(words: Sequence[object], conjunction: str = "and", most: int = 12) -> str:
    """Such as `a, b and c`, or `a, b and 7 more`."""
    texts = [str(word) for word in words[:most]]
    if len(words) > most:
        texts.append(f"{len(words) - most:,} more")
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _condensed(faults: Iterable[Fault]) -> list[Fault]:
    """Table by table and row by row, with a count in place of a column's endless faults."""
    tables: dict[tuple[str | None, str | None], list[Fault]] = {}
    counts: Counter[Fault] = Counter()
    for fault in dict.fromkeys(faults):
        column = Fault("", fault.file, fault.table, None, fault.column)
        counts[column] += 1
        if counts[column] <= _MOST_FAULTS_PER_COLUMN:
            tables.setdefault((fault.file, fault.table), []).append(fault)
    shown = [f for table in tables.values() for f in sorted(table, key=lambda f: f.row or 0)]
    return shown + [
        replace(column, message=f"{count - _MOST_FAULTS_PER_COLUMN:,} more faults are not listed.")
        for column, count in counts.items()
        if count > _MOST_FAULTS_PER_COLUMN
    ]
