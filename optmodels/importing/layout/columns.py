"""From a header to a table's mapping, with questions on the columns whose meaning is in doubt."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.problem import PINS
from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.text import listed, quoted
from optmodels.importing.interview import Interview, by_setting, described, examples
from optmodels.importing.layout.candidates import Candidates
from optmodels.importing.layout.data_rows import data_rows, with_names_settled, without_text_rows
from optmodels.importing.layout.headings import Heading, Match, lettered
from optmodels.importing.layout.roles import find_roles
from optmodels.importing.layout.sample import MOST_ROWS, Sample
from optmodels.reading.cells.values import ANY_VALUE, NO, YES
from optmodels.reading.declarations import WORKING_DAY
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import blank

_OWN = "it is a column of my own"
_ALREADY_COUNTED = {"reserved": {"available", "free", "net"}, "in_repair": {"total", "owned"}}
_HARMLESS_REMARKS = {"net", "excl", "ex", "vat", "st", "est", "mean", "total", "current", "std"}


def map_table(heading: Heading, interview: Interview, rows: Ints | None = None) -> TableMapping:
    """Of all rows under the heading that hold data, unless `rows` are given."""
    sheet, spec = heading.sheet, heading.spec
    sample = Sample.under(heading) if rows is None else Sample(sheet, rows[:MOST_ROWS])
    roles = find_roles(heading, sample)
    guessed = {f.position for n, r in roles.items() if not heading.choice(n) for f in r.columns}
    matches = [match for match in heading.matches if match.position not in guessed]
    fields = Candidates(spec, matches, sample, interview).fields()
    periods: dict[str, Field] = {}
    for position, text in heading.run.texts.items():
        if (
            periods.setdefault(text, Field(position, heading.headers[position])).position
            != position
        ):
            message = "this period has two columns. Keep one."
            interview.findings.faults.append(sheet.fault(message, None, heading.headers[position]))
    mapping = TableMapping(
        sheet, spec, sample.rows if rows is None else rows, fields, roles, periods
    )
    if rows is None:
        mapping = replace(mapping, rows=data_rows(mapping, heading, interview.findings))
        mapping = without_text_rows(with_names_settled(mapping, interview), interview)
    mapping = _with_own_columns(mapping, heading)
    for match in matches if len(mapping.rows) else ():
        field = mapping.fields.get(match.column.name)
        if field and match.position in [each.position for each in field.columns]:
            mapping = _confirmed(mapping, match, interview)
    _ask_about_pins(mapping, interview)
    _ask_whether_counted(mapping, interview)
    _ask_about_order(mapping, heading, interview)
    return mapping


def without_fields(mapping: TableMapping, *names: str) -> TableMapping:
    """With these as columns of the user's own."""
    dropped = {each.header: each.position for n in names for each in mapping.fields[n].columns}
    return replace(
        mapping,
        fields={name: field for name, field in mapping.fields.items() if name not in names},
        extra=dict(sorted((mapping.extra | dropped).items(), key=lambda entry: entry[1])),
    )


def obsolete_choice(column: Choice, values: Sequence[str]) -> Choice:
    """The choice of a column, with the cells in it that mean obsolete."""
    named = {ANY_VALUE: "any entry", VALUE: "these, separated by ;"}.get(values[0])
    listing = by_setting(
        named or f"{column.answer} with {examples(values)}", {"obsolete_values": "; ".join(values)}
    )
    return replace(listing, flags=column.flags + listing.flags)


def _with_own_columns(mapping: TableMapping, heading: Heading) -> TableMapping:
    fields = [*mapping.fields.values(), *mapping.periods.values()]
    known, extra = {each.position for field in fields for each in field.columns}, dict[str, int]()
    for position, header in enumerate(heading.headers):
        if position not in known and (header or not blank(mapping.cells(position)).all()):
            is_repeated = header in extra or not header
            extra[f"{header} {lettered(position)}".strip() if is_repeated else header] = position
    return replace(mapping, extra=extra)


def _confirmed(mapping: TableMapping, match: Match, interview: Interview) -> TableMapping:
    """Ask about a column whose header or cells say more than its name."""
    column, meaning, sample = match.column, match.meaning, Sample.of(mapping)
    name, remark = column.name, quoted(meaning.remark)
    yes = interview.by_column(f"it is {name}", mapping.spec, {name: match.header})
    no = interview.by_column(_OWN, mapping.spec, {name: ""})

    def ask(message: str, *choices: Choice, has_suggestion: bool = True) -> None:
        interview.ask(mapping.fault(None, match.header, message), choices, has_suggestion)

    if interview.is_filled(mapping.spec, name) or not sample.texts(match.position):
        return mapping
    if meaning.off_calendar and not interview.settings.get(f"{name}_unit"):
        units = {WORKING_DAY: "there are five in a week", "day": "there are seven in a week"}
        units = units if "day" in remark else {"hour": "the work goes on round the clock"}
        message = f"{remark} are no fixed length of time. How do they count?"
        choices = [by_setting(text, {f"{name}_unit": unit}) for unit, text in units.items()]
        ask(message, *choices, has_suggestion=WORKING_DAY in units)
    elif meaning.is_scaled:
        message = f"a factor such as {remark} is not read. Multiply the values by it, and take it "
        interview.findings.faults.append(mapping.fault(None, match.header, f"{message}out here."))
    elif column.kind is Kind.FLAG and not (
        mapping.is_canonical or interview.settings["obsolete_values"]
    ):
        if not all(
            YES.fullmatch(text) or NO.fullmatch(text) for text in set(sample.cells(match.position))
        ):
            message = (
                f"which of these ({sample.shown(match.position)}) mean that a part is obsolete?"
            )
            ask(message, obsolete_choice(yes, [ANY_VALUE]), obsolete_choice(yes, [VALUE]), no)
    elif match.is_chosen or meaning.off_calendar:
        if meaning.remark and not meaning.off_calendar:
            message = f"taken for {name}, without regard to {remark}."
            interview.findings.warn(mapping.fault(None, match.header, message))
        return mapping
    elif name == "criticality" and not sample.suits(match.position, column.kind):
        return without_fields(mapping, name)  # Classes such as A, B and C are no weights.
    elif column.kind.numeric and not column.required and not mapping.is_canonical:
        shown, numbers = sample.shown(match.position), sample.numbers(match.position)
        if np.isnan(numbers).all() and not match.is_meant:
            ask(f"is this {described(column)}? Its cells ({shown}) are no numbers.", no, yes)
        is_rank = len(set(numbers[numbers >= 0])) > 1 and np.isin(numbers[numbers >= 0], range(11))
        if name == "criticality" and np.all(is_rank):
            message = f"are these ({shown}) classes of criticality, or weights?"
            classes = "classes: all parts weigh alike, and the limits table can serve each class"
            weights = "weights: a backorder of a part with 3 counts three times"
            ask(message, replace(no, answer=classes), replace(yes, answer=weights))
    is_remarked = meaning.remark and not (meaning.off_calendar or meaning.is_scaled)
    if is_remarked and column.kind.numeric and not _HARMLESS_REMARKS.issuperset(words(remark)):
        shown = sample.shown(match.position)
        ask(f"is this ({shown}) {described(column)}, though it says {remark}?", yes, no)
    return mapping


def _ask_about_pins(mapping: TableMapping, interview: Interview) -> None:
    pins = {
        name: field.header
        for name, field in mapping.fields.items()
        if name in PINS and field.header != name and not interview.chosen(mapping.spec, name)
        if Sample.of(mapping).texts(field.position) and not mapping.is_canonical
    }
    if pins:
        message = (
            f"what is in {listed([quoted(header) for header in pins.values()])}? As "
            f"{listed(list(pins))}, these would overrule the search."
        )
        answers = {
            "my system's present reorder levels, which the plan may change": dict.fromkeys(
                pins, ""
            ),
            "limits that every plan must obey": pins,
        }
        choices = [interview.by_column(text, mapping.spec, its) for text, its in answers.items()]
        interview.ask(mapping.sheet.fault(message), choices)


def _ask_whether_counted(mapping: TableMapping, interview: Interview) -> None:
    """An available stock is net of what is reserved, and a total may hold what is in repair."""
    owned = mapping.fields.get("owned")
    for name, marks in _ALREADY_COUNTED.items() if owned and not mapping.is_canonical else ():
        field = mapping.fields.get(name)
        if (
            field
            and owned
            and marks & set(words(owned.header))
            and not interview.chosen(mapping.spec, name)
        ):
            way = "take it off" if name == "reserved" else "add it"
            answers = {"yes, so leave this out": "", f"no, so {way}": field.header}
            choices = [interview.by_column(a, mapping.spec, {name: h}) for a, h in answers.items()]
            message = f"does the stock {quoted(owned.header)} allow for this already?"
            interview.ask(mapping.fault(None, field.header, message), choices)


def _ask_about_order(mapping: TableMapping, heading: Heading, interview: Interview) -> None:
    if heading.run.left_out:
        message = f"left out of the history, as totals of other columns: {heading.run.left_out}."
        interview.findings.warn(mapping.sheet.fault(message))
    if heading.run.is_unsure and mapping.periods:
        ask_order_of(
            {field.position: field.header for field in mapping.periods.values()}, mapping, interview
        )


def ask_order_of(run: Mapping[int, str], mapping: TableMapping, interview: Interview) -> None:
    """For columns that may be a history, though their headers are no dates."""
    first, last = quoted(run[min(run)]), quoted(run[max(run)])
    choices = [
        by_setting(f"a history, and {first} is the oldest", {"history_order": "oldest-first"}),
        by_setting(f"a history, and {first} is the newest", {"history_order": "newest-first"}),
    ]
    if "-" in last:
        choices.reverse()
    totals = "no history: they are totals, or columns of my own"
    steps = np.diff([np.nan_to_num(Sample.of(mapping).numbers(place)) for place in run], axis=0)
    numbers = [int(number) for header in run.values() for number in re.findall(r"\d+", header)[:1]]
    are_totals = (steps >= 0).all() and steps.any() and (np.diff(numbers) > 1).any()
    choices.insert(
        0 if are_totals else 2, interview.by_column(totals, mapping.spec, {"period": ""})
    )
    interview.ask(mapping.sheet.fault(f"what are the columns {first} to {last}?"), choices)
