"""Questions on columns that match one of the model's, but whose header or cells are ambiguous."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.problem import PINS
from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.text import listed, quoted
from optmodels.importing.interview import Interview, by_setting, described, examples
from optmodels.importing.layout.headings import Heading, Match
from optmodels.importing.layout.sample import Sample
from optmodels.reading.cells.values import ANY_VALUE, NO, YES
from optmodels.reading.declarations import WORKING_DAY, unit_setting
from optmodels.reading.mapping import TableMapping

_ALREADY_COUNTED = {"reserved": {"available", "free", "net"}, "in_repair": {"total", "owned"}}
"""A stock with one of these words in its header is likely to allow for that column already. A
stock that is headed `Owned` may also allow for the other adjustments, but that is less likely."""
_HARMLESS_REMARKS = {"net", "excl", "ex", "vat", "st", "est", "mean", "total", "current", "std"}
_MOST_CLASSES = 10


@dataclass(frozen=True)
class ColumnQuestions:
    """The helpers that all questions on one table's columns share."""

    mapping: TableMapping
    interview: Interview

    @property
    def sample(self) -> Sample:
        return Sample.of(self.mapping)

    def lacks(self, name: str) -> bool:
        mapping = self.mapping
        return name not in mapping.fields and not self.interview.is_filled(mapping.spec, name)

    def is_open(self, name: str) -> bool:
        """Whether no `--column` says anything about it."""
        return self.interview.chosen(self.mapping.spec, name) is None

    def choice(self, answer: str, **headers: str) -> Choice:
        return self.interview.by_column(answer, self.mapping.spec, headers)

    def choices(self, name: str, answers: Mapping[str, str]) -> list[Choice]:
        """Make a `--column` choice for each header in `answers`, which has the text to show."""
        return [self.choice(answer, **{name: header}) for header, answer in answers.items()]

    def label(self, header: str, position: int) -> str:
        return f"{quoted(header)} ({self.sample.shown(position)})"

    def ask_about(
        self,
        header: str | None,
        question: str,
        choices: Sequence[Choice],
        has_suggestion: bool = True,
    ) -> None:
        """Ask about this column, or about the table. `has_suggestion` suggests the first choice."""
        self.interview.ask(self.mapping.fault(None, header, question), choices, has_suggestion)

    def ask_order_of(self, run: Mapping[int, str]) -> None:
        """Ask whether columns whose headers are no dates are a history, and in which order."""
        first, last = quoted(run[min(run)]), quoted(run[max(run)])
        choices = [
            by_setting(f"a history, and {first} is the {end}", {"history_order": f"{end}-first"})
            for end in (("newest", "oldest") if "-" in last else ("oldest", "newest"))
        ]
        steps = np.diff([np.nan_to_num(self.sample.numbers(place)) for place in run], axis=0)
        numbers = [int(found[0]) for header in run.values() if (found := re.search(r"\d+", header))]
        are_totals = (steps >= 0).all() and steps.any() and (np.diff(numbers) > 1).any()
        totals = self.choice("no history: they are totals, or columns of my own", period="")
        choices.insert(0 if are_totals else 2, totals)
        self.ask_about(None, f"what are the columns {first} to {last}?", choices)

    def obsolete_choice(self, header: str, values: Sequence[str]) -> Choice:
        """Make the choice that names the column `obsolete`, and the cells that mean yes in it."""
        answers = {ANY_VALUE: "any entry", VALUE: "these entries, separated by ;"}
        answer = answers.get(values[0], f"yes, where {quoted(header)} has {examples(values)}")
        entries = "; ".join(value.replace(";", ",") for value in values)
        listing = by_setting(answer, {"obsolete_values": entries})
        return replace(listing, flags=self.choice("", obsolete=header).flags + listing.flags)


class AmbiguousColumns(ColumnQuestions):
    def ask(self, heading: Heading) -> None:
        mapping = self.mapping
        used = {(n, each.position) for n, field in mapping.fields.items() for each in field.columns}
        for match in heading.matches:
            is_used = (match.column.name, match.position) in used
            is_used = is_used and not self.interview.is_filled(mapping.spec, match.column.name)
            if is_used and self.sample.texts(match.position):
                self._ask_about_remark(match)
                if not mapping.is_canonical:
                    self._ask_about_cells(match)
        if not mapping.is_canonical:
            self._ask_about_pins()
            self._ask_whether_counted()
        if heading.run.is_unsure and mapping.periods:
            self.ask_order_of({field.position: field.header for field in mapping.periods.values()})

    def _yes_and_no(self, match: Match) -> list[Choice]:
        name = match.column.name
        return self.choices(name, {match.header: f"it is {name}", "": "it is a column of my own"})

    def _ask_about_remark(self, match: Match) -> None:
        """Ask about the words in a header that were not understood."""
        column, meaning, findings = match.column, match.meaning, self.interview.findings
        remark, setting = quoted(meaning.remark), unit_setting(column.name)
        if not (meaning.remark and column.kind.numeric):
            return
        if meaning.off_calendar:
            units = {WORKING_DAY: "there are five in a week", "day": "there are seven in a week"}
            units = units if "day" in remark else {"hour": "the work goes on round the clock"}
            choices = [by_setting(answer, {setting: unit}) for unit, answer in units.items()]
            if not self.interview.settings[setting]:
                question = f"{remark} are no fixed length of time. How do they count?"
                self.ask_about(match.header, question, choices, has_suggestion=WORKING_DAY in units)
        elif meaning.is_scaled:
            message = f"a factor such as {remark} is not read. Multiply the values by it, and take "
            findings.faults.append(self.mapping.fault(None, match.header, f"{message}it out here."))
        elif match.is_chosen:
            message = f"taken for {column.name}, without regard to {remark}."
            findings.warn(self.mapping.fault(None, match.header, message))
        elif not _HARMLESS_REMARKS.issuperset(words(remark)):
            shown = self.sample.shown(match.position)
            question = f"is this ({shown}) {described(column)}, though it says {remark}?"
            self.ask_about(match.header, question, self._yes_and_no(match))

    def _ask_about_cells(self, match: Match) -> None:
        column, header, shown = match.column, match.header, self.sample.shown(match.position)
        yes, no = self._yes_and_no(match)
        if column.kind is Kind.FLAG and not self.interview.settings["obsolete_values"]:
            cells = set(self.sample.cells(match.position))
            if not all(YES.fullmatch(cell) or NO.fullmatch(cell) for cell in cells):
                choices = [self.obsolete_choice(header, [value]) for value in (ANY_VALUE, VALUE)]
                self.ask_about(header, f"which of these ({shown}) mean obsolete?", [*choices, no])
        if match.is_chosen or column.required or not column.kind.numeric:
            return
        numbers = self.sample.numbers(match.position)
        different = np.unique(numbers[numbers == numbers])
        if column.name == "criticality" and np.isin(different, range(_MOST_CLASSES + 1)).all():
            answers = {"": "classes: all parts weigh alike, and the limits table can serve each"}
            if len(different):
                answers[header] = "weights: a backorder of a part with 3 counts three times"
            if len(different) != 1:
                question = f"are these ({shown}) classes of criticality, or weights?"
                self.ask_about(header, question, self.choices(column.name, answers))
        elif not (len(different) or match.is_meant):
            question = f"is this {described(column)}? Its cells ({shown}) are no numbers."
            self.ask_about(header, question, [no, yes])

    def _ask_about_pins(self) -> None:
        pins = {
            name: field.header
            for name, field in self.mapping.fields.items()
            if name in PINS and field.header != name and self.is_open(name)
            if self.sample.texts(field.position)
        }
        if pins:
            levels = "my system's present reorder levels, which the plan may change"
            choices = [
                self.choice(levels, **dict.fromkeys(pins, "")),
                self.choice("limits that every plan must obey", **pins),
            ]
            question = f"what is in {listed([quoted(header) for header in pins.values()])}?"
            effect = f"As {listed(list(pins))}, that would overrule the search."
            self.ask_about(None, f"{question} {effect}", choices)

    def _ask_whether_counted(self) -> None:
        fields = self.mapping.fields
        stock = fields["owned"].header if "owned" in fields else ""
        for name in filter(self.is_open, ("reserved", "in_repair", "on_order")):
            is_likely = not _ALREADY_COUNTED.get(name, set()).isdisjoint(words(stock))
            if name in fields and (is_likely or "owned" in words(stock)):
                header, way = fields[name].header, "take it off" if name == "reserved" else "add it"
                answers = {"": "yes, so leave this out", header: f"no, so {way}"}
                choices = self.choices(name, answers)[:: 1 if is_likely else -1]
                self.ask_about(
                    header, f"does the stock {quoted(stock)} allow for this already?", choices
                )
