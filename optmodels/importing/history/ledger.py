"""Which of a ledger's movements are demand: issues count, and their reversals cancel them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.problem import Movement
from optmodels.core.text import counted, listed, number, quoted
from optmodels.importing.history.movement_types import (
    ISSUE,
    LISTS,
    OTHER,
    REVERSAL,
    MovementTypes,
    likely_effect,
    list_entry,
)
from optmodels.importing.history.type_columns import VOID, is_destination, type_names
from optmodels.importing.interview import Interview, by_setting, examples
from optmodels.reading.cells.values import NO, YES
from optmodels.reading.mapping import Field, TableMapping

_ANSWERS = {ISSUE: "demand", REVERSAL: "a reversal, which cancels demand", OTHER: "no demand"}
_SETTINGS = {effect: setting for setting, effect in LISTS.items()}
_MOST_ASKED = 6
_DONE = re.compile(
    r"\(blank\)|ok|(post|comp|valid|gebucht|clos|issu|confirm|approv|submitt|process)\w*|done|active",
    re.IGNORECASE,
)


class Issues(NamedTuple):
    quantities: Floats
    """By row and column: negative for a reversal, and NaN for a movement that is not demand."""
    movements: tuple[Movement, ...] = ()
    """Empty for a plain history."""


@dataclass
class Ledger:
    mapping: TableMapping
    interview: Interview

    def issues(self, numbers: Floats) -> Issues:
        """Pick the demand from the quantities as they are written, by status, type or sign."""
        types, mapping = MovementTypes(self.interview.settings), self.mapping
        if status := mapping.roles.get("status"):
            numbers = np.where(self._is_void(status, types)[:, None], np.nan, numbers)
        if field := mapping.fields.get("movement_type"):
            return self._by_type(numbers, field, types) or self._by_sign(numbers)
        if types.listed and not status and self.interview.chosen(mapping.spec, "status") is None:
            message = "movement types are listed, but no column has them. Name it with "
            fault = mapping.sheet.fault(f"{message}--column movement_type=HEADER.")
            self.interview.findings.faults.append(fault)
        return self._by_sign(numbers)

    def _is_void(self, field: Field, types: MovementTypes) -> Flags:
        """Mark the rows whose status says that they never happened."""
        names, which = type_names(self.mapping, field.position)
        is_cancel_flag = bool(VOID.search(field.header))
        done, void = (NO, YES) if is_cancel_flag else (YES, NO)
        stated = [types.stated(name) for name in names]
        for code, name in enumerate(names if len(names) > 1 else ()):
            if stated[code] or _DONE.fullmatch(name) or done.fullmatch(name):
                continue
            rows, is_void = which == code, bool(VOID.search(name) or void.fullmatch(name))
            choices = [
                self._listing("no, leave them out", OTHER, [name]),
                self._listing("yes, count them", ISSUE, [name]),
                self.interview.by_column(
                    "this column does not matter", self.mapping.spec, {"status": ""}
                ),
            ]
            message = (
                f"did the movements with {quoted(name)} happen ({counted(rows.sum(), 'row')})?"
            )
            place = self.mapping.fault(int(rows.argmax()), field.header, message)
            self.interview.ask(place, choices, has_suggestion=is_void)
        return np.array([effect == OTHER for effect in stated])[which]

    def _by_type(self, numbers: Floats, field: Field, types: MovementTypes) -> Issues | None:
        """Find the demand by movement type. Return None if all rows share one unknown type."""
        names, which = type_names(self.mapping, field.position)
        is_place = is_destination(field.header)
        effects = [types.stated(name) if is_place else types.effect(name) for name in names]
        rows = np.bincount(which).tolist()
        totals = np.bincount(which, np.nansum(numbers, axis=1)).astype(float)
        if effects == [None]:
            return None
        has_moved = np.bincount(which, (abs(numbers) > 0).any(axis=1)) > 0
        unknown = [
            code for code, effect in enumerate(effects) if effect is None and has_moved[code]
        ]
        if len(unknown) > _MOST_ASKED:
            self._ask_many(field, [names[code] for code in unknown], totals[unknown])
            unknown = []
        for code in unknown:
            likely = likely_effect(names[code], totals[code], totals, is_place)
            message = (
                f"what is a move {'to' if is_place else 'of the type'} {quoted(names[code])}? "
                f"The total is {number(totals[code])}, in {counted(rows[code], 'row')}."
            )
            choices = [
                self._listing(_ANSWERS[effect], effect, [names[code]])
                for effect in dict.fromkeys([likely or ISSUE, *_ANSWERS])
            ]
            place = self.mapping.fault(int((which == code).argmax()), field.header, message)
            self.interview.ask(place, choices, has_suggestion=likely is not None)
        is_issue, is_reversal = (
            np.array([effect == wanted for effect in effects])[which, None]
            for wanted in (ISSUE, REVERSAL)
        )
        # Each type has its own sign, and its rows of the other sign are corrections.
        signs = np.where(np.bincount(which, np.nansum(np.sign(numbers), axis=1)) < 0, -1, 1)
        if stated := self.interview.settings["history_issues"]:
            signs[:] = -1 if stated == "negative" else 1
        issued = np.where(is_issue, numbers * signs[which, None], np.nan)
        movements = sorted(map(Movement, names, rows, (effect or OTHER for effect in effects)))
        self.interview.findings.warn(
            self.mapping.sheet.fault(f"read as a ledger. {_summary_by_effect(movements)}")
        )
        return Issues(np.where(is_reversal, -abs(numbers), issued) + 0.0, tuple(movements))

    def _ask_many(self, field: Field, names: list[str], totals: Floats) -> None:
        message = f"{len(names)} types are not known: {examples(names, 12)}. Which are demand?"
        choices = [
            by_setting("these, separated by ;", {"issue_types": VALUE}),
            self._listing("none of them", OTHER, names),
            self._listing("all of them", ISSUE, names),
        ]
        if 0 < (totals < 0).sum() < len(totals):
            issues = [name for name, total in zip(names, totals, strict=True) if total < 0]
            others = [name for name in names if name not in issues]
            flags = self._listing("", ISSUE, issues).flags + self._listing("", OTHER, others).flags
            choices.insert(
                0, replace(choices[1], answer="those with negative quantities", flags=flags)
            )
        self.interview.ask(self.mapping.fault(None, field.header, message), choices)

    def _listing(self, answer: str, effect: str, names: Sequence[str]) -> Choice:
        return by_setting(answer, {_SETTINGS[effect]: "; ".join(map(list_entry, names))})

    def _by_sign(self, numbers: Floats) -> Issues:
        negative, positive = int((numbers < 0).sum()), int((numbers > 0).sum())
        settings = self.interview.settings
        sign = settings["history_issues"]
        if "received" in self.mapping.roles and not (sign or (negative and positive)):
            return Issues(abs(numbers), (Movement("out", negative + positive, ISSUE),))
        is_answered = sign == "negative" or settings["history_returns"]
        if negative and positive and not is_answered:
            if self.interview.is_declared(self.mapping) and 2 * negative < positive:
                message = "negative quantities were taken as returns; see history_returns."
                self.interview.findings.warn(self.mapping.sheet.fault(message))
            else:
                self._ask_sign(numbers, negative, positive)
        if sign == "positive" or not (sign or negative > positive):
            return Issues(numbers)
        movements = (Movement("negative", negative, ISSUE), Movement("positive", positive, OTHER))
        return Issues(np.where(numbers > 0, 0, -numbers) + 0.0, movements)

    def _ask_sign(self, numbers: Floats, negative: int, positive: int) -> None:
        is_stated = bool(self.interview.settings["history_issues"])
        sign = {} if is_stated or 2 * negative < positive else {"history_issues": "positive"}
        choices = [
            by_setting(
                "returns, which cancel the latest demand", sign | {"history_returns": "net"}
            ),
            by_setting("no demand, so they count as 0", sign | {"history_returns": "ignore"}),
        ]
        if not is_stated:
            answer = "the issues, and the positive ones are receipts"
            choices.insert(0 if sign else 2, by_setting(answer, {"history_issues": "negative"}))
        message = (
            f"the quantity is below 0 in {negative:,} of {negative + positive:,} cells, as in "
            f"{number(numbers[numbers < 0][0])}. What are the negative ones?"
        )
        self.interview.ask(self.mapping.sheet.fault(message), choices)


def _summary_by_effect(movements: Sequence[Movement]) -> str:
    sentences = []
    for effect, label in {ISSUE: "Demand", REVERSAL: "Reversals", OTHER: "Left out"}.items():
        own = [
            f"{quoted(m.type)[1:-1]} ({counted(m.rows, 'row')})"
            for m in movements
            if m.taken_as == effect
        ]
        sentences += [f"{label}: {listed(own)}."] * bool(own)
    return " ".join(sentences)
