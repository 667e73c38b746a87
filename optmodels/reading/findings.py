"""The faults, warnings and remarks of one reading, gathered to be reported all at once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from optmodels.core.errors import Fault, InputError

_MOST_FAULTS_PER_COLUMN = 100


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Likely slips, and certain readings that the user should know of."""
    remarks: list[str] = field(default_factory=list)
    """Readings that are safe, which only `check` shows."""

    def copy(self) -> "Findings":
        return Findings(list(self.faults), list(self.warnings), list(self.remarks))

    def warn(self, message: Fault | str) -> None:
        self.warnings.append(str(message))

    def remark(self, message: Fault | str) -> None:
        self.remarks.append(str(message))

    def add_new(self, faults: Iterable[Fault]) -> None:
        """Add the faults, except those in a cell or column that has one already."""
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


def _condensed(faults: Iterable[Fault]) -> list[Fault]:
    """Order the faults by table and row, and replace a column's excess ones by their count."""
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
