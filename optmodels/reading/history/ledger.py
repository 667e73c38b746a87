"""From signed or typed movements to demand: issues count, and their reversals cancel them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.problem import Movement
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.findings import Findings
from optmodels.reading.history.movements import (
    BLANK,
    ISSUE,
    OTHER,
    REVERSAL,
    MovementTypes,
    type_name,
)
from optmodels.reading.sources.sheets import cells_of, distinct, text_of
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.headers import meaning_as
from optmodels.reading.tables.headings import Field

_TYPE_ADVICE = "--set issue_types=TYPE (demand), reversal_types (cancels demand) or other_types"
_SAMPLED = 20_000
_MOST_TYPES = 30


class Issues(NamedTuple):
    quantities: Floats
    """Negative for a reversal, and NaN for what is neither."""
    movements: tuple[Movement, ...] = ()
    """Empty for a plain history."""


@dataclass
class Ledger:
    frame: Frame
    settings: Mapping[str, Any]
    findings: Findings

    def issues(self, numbers: Floats) -> Issues:
        """`numbers` are the quantities as written, by row and column."""
        types, field = MovementTypes(self.settings), self.frame.fields.get("movement_type")
        if field and (typed := self._by_type(numbers, field, types)):
            return typed
        if types.listed and not field:
            message = "movement types are listed, but no column has them. Name it with "
            self._refuse(f"{message}--column movement_type=HEADER.")
        return self._by_sign(numbers)

    def _by_type(self, numbers: Floats, field: Field, types: MovementTypes) -> Issues | None:
        """None if the column turns out to hold no movement types."""
        names, which = _names(self.frame, field.position)
        roles, rows = [types.role(name) for name in names], np.bincount(which).tolist()
        is_unlike = field.meaning.is_loose and (ISSUE not in roles or set(roles) == {ISSUE, None})
        if not types.listed and (is_unlike or not any(roles)):
            if len(names) > 1 or not (field.meaning.is_loose or names == [BLANK]):
                message = (
                    f"these types are not known, and were taken alike: {_counts(names, rows)}."
                )
                self._warn(f"{message} To tell them apart, use {_TYPE_ADVICE}.", field.header)
            return None
        moves = np.bincount(which, (abs(numbers) > 0).any(axis=1)) > 0
        for code in [code for code, role in enumerate(roles) if role is None and moves[code]]:
            message = (
                f"is {quoted(names[code])} demand ({counted(rows[code], 'row')})? "
                f"Say so with {_TYPE_ADVICE.replace('TYPE', repr(names[code]))}."
            )
            message += " Repeat those that you listed before, as in 'A; B'." * bool(types.listed)
            row = int((which == code).argmax())
            self.findings.faults.append(self.frame.fault(row, field.header, message))
        is_issue, is_reversal = (
            np.array([role == wanted for role in roles])[which, None]
            for wanted in (ISSUE, REVERSAL)
        )
        negative, positive = (is_issue & (numbers < 0)).sum(), (is_issue & (numbers > 0)).sum()
        sign = self.settings["history_issues"] or (
            "negative" if negative > positive else "positive"
        )
        issued = np.where(is_issue, -numbers if sign == "negative" else numbers, np.nan)
        movements = sorted(map(Movement, names, rows, (role or OTHER for role in roles)))
        self._warn(f"read as a ledger. {_told(movements)} To change that, use {_TYPE_ADVICE}.")
        return Issues(np.where(is_reversal, -abs(numbers), issued) + 0.0, tuple(movements))

    def _by_sign(self, numbers: Floats) -> Issues:
        negative, positive = int((numbers < 0).sum()), int((numbers > 0).sum())
        sign = self.settings["history_issues"]
        is_open = not sign and not self.settings["history_returns"]
        if is_open and negative > 1 and positive / 2 <= negative <= positive:
            self._refuse(
                f"{negative:,} quantities are negative and {positive:,} positive. Say which are "
                "demand, with --set history_issues=negative or --set history_issues=positive."
            )
        if sign == "positive" or not (sign or negative > positive):
            return Issues(numbers)
        movements = (Movement("negative", negative, ISSUE), Movement("positive", positive, OTHER))
        if not sign:
            self._warn(
                f"read as a ledger whose issues are negative. {_told(movements)} "
                "If demand is positive, use --set history_issues=positive."
            )
        return Issues(np.where(numbers > 0, 0, -numbers) + 0.0, movements)

    def _warn(self, message: str, header: str | None = None) -> None:
        self.findings.warn(self.frame.fault(None, header, message))

    def _refuse(self, message: str) -> None:
        self.findings.faults.append(self.frame.sheet.fault(message))


def with_types_found(frame: Frame, settings: Mapping[str, Any], findings: Findings) -> Frame:
    """Under a header that is not known, the cells may show that they are movement types."""
    if "movement_type" in {*frame.fields, *frame.declined}:
        return frame
    types, sample = MovementTypes(settings), replace(frame, rows=frame.rows[:_SAMPLED])
    for header, position in frame.extra.items():
        names = _names(sample, position)[0]
        roles = {name: types.role(name) for name in names} if len(names) <= _MOST_TYPES else {}
        are_types = ISSUE in roles.values() and all(roles.values()) and len(set(roles.values())) > 1
        if are_types and not all(map(str.isdigit, names)):
            meaning = meaning_as(frame.spec.column("movement_type"), header)
            fields = {**frame.fields, "movement_type": Field(position, header, meaning)}
            extra = {other: place for other, place in frame.extra.items() if place != position}
            return replace(frame, fields=fields, extra=extra)
        odd = [name for name, role in roles.items() if role in (OTHER, REVERSAL)]
        if len(names) > 1 and (odd := [name for name in odd if are_types or not name[0].isdigit()]):
            message = (
                f"rows marked {listed(list(map(quoted, odd)), 'or')} were taken like all others. "
                f"If they are no demand, use --column 'movement_type={header}'."
            )
            findings.warn(frame.fault(None, header, message))
    return frame


def _names(frame: Frame, position: int) -> tuple[list[str], Ints]:
    different, codes = frame.distinct(position)
    names, merged = distinct(cells_of([type_name(text_of(cell)) for cell in different]))
    return names.tolist(), merged[codes]


def _counts(names: Sequence[str], rows: Sequence[int]) -> str:
    pairs = zip(names, rows, strict=True)
    return listed([f"{quoted(name)[1:-1]} ({counted(count, 'row')})" for name, count in pairs])


def _told(movements: Sequence[Movement]) -> str:
    labels = {ISSUE: "Demand", REVERSAL: "Reversals", OTHER: "Left out"}
    groups = {
        label: [m for m in movements if m.taken_as == role and m.rows]
        for role, label in labels.items()
    }
    return " ".join(
        f"{label}: {_counts([m.type for m in own], [m.rows for m in own])}."
        for label, own in groups.items()
        if own
    )
