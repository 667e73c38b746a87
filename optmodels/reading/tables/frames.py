"""A table on a sheet: its rows of data, and which column is which."""

from dataclasses import dataclass, field, replace

from evaluators.arrays import Ints
from optmodels.core.errors import Fault
from optmodels.core.schema import TableSpec
from optmodels.reading.cells.period_runs import NO_RUN, PeriodRun
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Cells, Coded, Sheet, blank
from optmodels.reading.tables.data_rows import data_rows
from optmodels.reading.tables.headings import Field, Heading, lettered
from optmodels.reading.tables.qualifiers import LOCATION, Qualifier, find_qualifiers
from optmodels.reading.tables.rivals import Sample, chosen_fields


@dataclass(frozen=True)
class Frame:
    sheet: Sheet
    spec: TableSpec
    rows: Ints
    """Those of the sheet that hold data."""
    fields: dict[str, Field]
    periods: dict[int, str] = field(default_factory=dict)
    """The header at each position where it is a period."""
    extra: dict[str, int] = field(default_factory=dict)
    """The position of each of the user's own columns, the qualifiers too."""
    qualifiers: tuple[Qualifier, ...] = ()
    run: PeriodRun = NO_RUN
    declined: frozenset[str] = frozenset()
    """As in its heading."""

    def cells(self, position: int) -> Cells:
        return self.sheet.cells[:, position][self.rows]

    def distinct(self, position: int) -> Coded:
        return self.sheet.distinct(self.rows, position)

    def fault(self, row: int | None, header: str | None, message: str) -> Fault:
        """A fault in the data row at this index."""
        return self.sheet.fault(message, None if row is None else self.rows[row], header)

    def qualifier(self, kind: str) -> Qualifier | None:
        return next((qualifier for qualifier in self.qualifiers if qualifier.kind == kind), None)

    def without(self, name: str) -> "Frame":
        """With this field as one of the user's own columns."""
        fields = dict(self.fields)
        position, header, _ = fields.pop(name)
        extra = sorted({**self.extra, header: position}.items(), key=lambda entry: entry[1])
        return replace(self, fields=fields, extra=dict(extra))


def frame_of(heading: Heading, findings: Findings, rows: Ints | None = None) -> Frame:
    """Of all rows under the heading that hold data, unless `rows` are given."""
    sheet, below = (
        heading.sheet,
        Sample.under(heading) if rows is None else Sample(heading.sheet, rows),
    )
    qualifiers = tuple(find_qualifiers(heading, below))
    places = {qualifier.position for qualifier in qualifiers}
    fields = chosen_fields(
        [m for m in heading.matches if m.position not in places], below, findings
    )
    needed = [
        position
        for position, _, (_, column, *_) in fields.values()
        if column.required and not (column.idle_where and column.idle_where[0] in fields)
    ]
    if rows is None:
        details = [qualifier.position for qualifier in qualifiers if qualifier.kind == LOCATION]
        details += [fields["period"].position] if "period" in fields else []
        rows = data_rows(sheet, heading.last_row, len(heading.headers), needed, details, findings)
    periods = {position: heading.headers[position] for position in heading.run.texts}
    known = {field.position for field in fields.values()} | periods.keys()
    extra: dict[str, int] = {}
    for position, header in enumerate(heading.headers):
        if position not in known and (header or not blank(sheet.cells[rows, position]).all()):
            repeated = header in extra or not header
            extra[f"{header} {lettered(position)}".strip() if repeated else header] = position
    return Frame(
        sheet, heading.spec, rows, fields, periods, extra, qualifiers, heading.run, heading.declined
    )
