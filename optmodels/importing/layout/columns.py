"""From a header to a table's mapping: its columns, their roles, and its rows of data."""

from dataclasses import replace

from evaluators.arrays import Ints
from optmodels.importing.interview import Interview
from optmodels.importing.layout.ambiguous_columns import AmbiguousColumns
from optmodels.importing.layout.candidates import Candidates
from optmodels.importing.layout.data_rows import data_rows, with_names_settled, without_text_rows
from optmodels.importing.layout.headings import Heading, lettered
from optmodels.importing.layout.roles import find_roles
from optmodels.importing.layout.sample import MOST_ROWS, Sample
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import blank


def map_table(heading: Heading, interview: Interview, rows: Ints | None = None) -> TableMapping:
    """Map a table. It covers `rows` if they are given, and else all data under the heading."""
    sheet, spec = heading.sheet, heading.spec
    sample = Sample.under(heading) if rows is None else Sample(sheet, rows[:MOST_ROWS])
    roles = find_roles(heading, sample)
    # A role that the user named may share its column: the stock can also be the price unit.
    taken = {f.position for n, role in roles.items() if not heading.choice(n) for f in role.columns}
    matches = [match for match in heading.matches if match.position not in taken]
    fields = Candidates(spec, matches, sample, interview).fields()
    field = fields.get("criticality")
    is_ours = field and (interview.has_settings or field.header == "criticality")
    if field and is_ours and _are_letters(field, heading, sample):
        del fields["criticality"]
    periods = _periods(heading, interview.findings)
    mapping = TableMapping(sheet, spec, sample.rows, fields, roles, periods)
    if rows is None:
        mapping = replace(mapping, rows=data_rows(mapping, heading, interview.findings))
        mapping = without_text_rows(with_names_settled(mapping, interview), interview)
    else:
        mapping = replace(mapping, rows=rows)
    mapping = _with_own_columns(mapping, heading)
    AmbiguousColumns(mapping, interview).ask(heading)
    return mapping


def _are_letters(field: Field, heading: Heading, sample: Sample) -> bool:
    """Whether `criticality` holds classes such as A, B and C, and so is the user's own column."""
    is_filled = bool(sample.texts(field.position)) and not heading.choice("criticality")
    return is_filled and not sample.suits(field.position, heading.spec.column("criticality").kind)


def _periods(heading: Heading, findings: Findings) -> dict[str, Field]:
    periods: dict[str, Field] = {}
    for position, text in heading.run.texts.items():
        header = heading.headers[position]
        if text in periods:
            message = "this period has two columns. Keep one."
            findings.faults.append(heading.sheet.fault(message, None, header))
        periods[text] = Field(position, header)
    if heading.run.left_out:
        message = f"left out of the history, as totals of other columns: {heading.run.left_out}."
        findings.warn(heading.sheet.fault(message))
    return periods


def _with_own_columns(mapping: TableMapping, heading: Heading) -> TableMapping:
    fields = [*mapping.fields.values(), *mapping.periods.values()]
    known, extra = {each.position for field in fields for each in field.columns}, dict[str, int]()
    for position, header in enumerate(heading.headers):
        if position not in known and (header or not blank(mapping.cells(position)).all()):
            is_repeated = header in extra or not header
            extra[f"{header} {lettered(position)}".strip() if is_repeated else header] = position
    return replace(mapping, extra=extra)
