"""The answers given so far, and the questions that one pass over the file raises."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from evaluators.arrays import Flags
from optmodels.core.errors import Fault, InputError
from optmodels.core.input_questions import VALUE, Choice, Question
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Schema, TableSpec
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.cells.numbers import NumberStyle, Numeral
from optmodels.reading.entries import Change, Entry
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import TableMapping


class RestartError(Exception):
    """Raised to end a pass, so that the next can read the file with the suggested answer."""

    def __init__(self, question: Question) -> None:
        self.question = question


def by_setting(answer: str, settings: Mapping[str, object]) -> Choice:
    flags = [text for name, value in settings.items() for text in ("--set", f"{name}={value}")]
    return Choice(answer, flags, needs_value=VALUE in flags[-1].partition("=")[2])


def examples(cells: Iterable[object], most: int = 3) -> str:
    """Quote the first few distinct cells."""
    shown = list(dict.fromkeys(map(quoted, cells)))
    return listed(shown) if len(shown) <= most else f"{', '.join(shown[:most])} and others"


def rows_named(table: Table, rows: Flags) -> str:
    """Describe the marked rows, as in `2 parts ("A" and "B")`."""
    key = next(iter(table.columns))
    return f"{counted(rows.sum(), key)} ({examples(table.texts(key)[rows][:4])})"


def described(column: Column) -> str:
    """Give a column's name, with the first sentence of its help in brackets."""
    sentence = column.help.split(". ")[0].rstrip(".")
    return f"{column.name} ({sentence[:1].lower()}{sentence[1:]})"


@dataclass
class Interview:
    schema: Schema
    settings: dict[str, Any]
    """Every declared setting, with its default or None where it was not given."""
    entries: Mapping[str, Entry]
    """The settings that were given."""
    changes: Sequence[Change]
    columns: Mapping[str, str]
    """The header that the user chose, by `column` or `table.column`. Empty for none."""
    column_places: Mapping[str, Fault]
    findings: Findings
    has_settings: bool = False
    """Whether the file has settings of its own, and so was written for optmodels."""
    questions: list[Question] = field(default_factory=list)
    """The open questions that have no suggestion. The pass goes on after them, to find others."""

    def ask(self, place: Fault, choices: Sequence[Choice], has_suggestion: bool = True) -> None:
        """Ask the question that is the message of `place`. The first choice is suggested."""
        question = Question(
            str(place), list(choices), has_suggestion and not choices[0].needs_value
        )
        if question.has_suggestion:
            raise RestartError(question)
        if question not in self.questions:
            self.questions.append(question)

    def stop_if_open(self) -> None:
        """End the import if there is a fault, or a question that has no suggestion."""
        self.findings.raise_faults()
        if self.questions:
            raise InputError([])

    def setting(self, name: str, place: Fault, answers: Mapping[str, str]) -> str:
        """A setting's value. If it was not given, ask for one of these, and suggest the first."""
        if self.settings[name] is None:
            self.ask(place, [by_setting(text, {name: value}) for value, text in answers.items()])
        return str(self.settings[name])

    def chosen(self, spec: TableSpec, name: str) -> str | None:
        """The header that the user gave this column. It is empty if they said there is none."""
        return self.columns.get(f"{spec.name}.{name}", self.columns.get(name))

    def by_column(self, answer: str, spec: TableSpec, headers: Mapping[str, str]) -> Choice:
        """Make a choice of `--column` flags, naming the table where a name alone is ambiguous."""
        flags = []
        for name, header in headers.items():
            tables = [each.name for each in self.schema.tables if name in each.names]
            is_plain = spec.name == self.schema.main_table and (header or len(tables) < 2)
            is_plain = is_plain or name in ("period", "movement_type", "status")
            flags += ["--column", f"{'' if is_plain else f'{spec.name}.'}{name}={header}"]
        return Choice(answer, flags)

    def is_filled(self, spec: TableSpec, name: str) -> bool:
        """Whether `--set` fills the whole column."""
        return any(
            (change.spec.name, change.column.name, change.row) == (spec.name, name, None)
            for change in self.changes
        )

    def is_declared(self, mapping: TableMapping) -> bool:
        """Whether the table belongs to a problem in our own format, whose defaults then hold."""
        return mapping.is_canonical and (mapping.sheet.tidy or self.has_settings)

    def style_of(self, mapping: TableMapping | None) -> NumberStyle:
        """Say how numbers are written in a table or, given None, in the file's own settings."""
        is_declared = mapping is None or self.is_declared(mapping)
        mark = self.settings["decimal_mark"]
        return NumberStyle(mark, is_declared=is_declared, if_ambiguous=self._ask_decimal_mark)

    def _ask_decimal_mark(self, place: Fault, number: Numeral, separator: str | None) -> None:
        """Suggest a decimal comma beside semicolons, and otherwise a thousands separator."""
        marks = sorted(number.values, key=lambda mark: -abs(number.values[mark]))
        marks = [",", "."] if separator == ";" else marks
        names = {".": "point", ",": "comma"}
        choices = [
            by_setting(
                f"the {names[mark]} ({number.values[mark]:.15g})", {"decimal_mark": names[mark]}
            )
            for mark in marks
        ]
        self.ask(replace(place, message=f"{place.message} Which is the decimal mark?"), choices)
