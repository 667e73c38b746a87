"""Reading a plan back: from a result, a workbook that a planner edited, or a table."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT, check_format
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Schema, TableSpec
from optmodels.core.text import listed, quoted
from optmodels.importing.layout.data_rows import data_rows
from optmodels.importing.layout.headings import Heading, find_heading, is_named
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.documents import table_sheet
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.reader import TableReader, completed
from optmodels.reading.tables.references import (
    duplicate_faults,
    names_in,
    resolve_references,
)


def read_plan(source: Any, problem: Problem, schema: Schema) -> tuple[Table, tuple[str, ...]]:
    """The plan's decisions, and any warnings on how they were read."""
    spec, findings = schema.plan, Findings()
    if isinstance(source, ResultData):
        decisions = {c.name: source.plan.columns.get(c.name) for c in spec.columns}
        plan = Rows({name: cells for name, cells in decisions.items() if cells is not None})
        source = {"model": source.model, "plan": plan}
    book = open_book(source, None, findings, partial(plan_book, problem.model))
    table = single_table(book, spec, problem, findings)
    resolve_references(table, spec, names_in(problem.tables, schema.tables), findings)
    findings.faults += duplicate_faults(table, spec)
    findings.raise_faults()
    return table, tuple(findings.warnings)


def single_table(
    book: Book, spec: TableSpec, problem: Problem, findings: Findings, may_be_empty: bool = False
) -> Table:
    """Read one table from the sheet of its name, or else from the one that has its columns."""
    sheets = [sheet for sheet in book.sheets if is_named(sheet, spec.name)] or book.sheets
    headings = [find_heading(sheet, spec) for sheet in sheets]
    complete = [heading for heading in headings if heading.is_complete]
    if len(complete) > 1:
        names = listed([quoted(heading.sheet.name) for heading in complete], "or")
        message = f'the {spec.name} could be on {names}. Name one "{spec.name.title()}".'
        raise InputError([Fault(message, book.file)])
    heading = max(complete or headings, key=lambda heading: heading.score, default=None)
    mapping = heading and plain_mapping(heading, findings)
    is_blank = heading is not None and heading.sheet.tidy and not heading.sheet.cells.size
    if not mapping or not (len(mapping.rows) or (may_be_empty and (complete or is_blank))):
        needed = listed([column.name for column in spec.columns if column.required])
        lacking = f"are no {spec.name} in it, under the headers {needed}"
        message = f"there {lacking if may_be_empty else f'is no {spec.name} in it'}."
        raise InputError([Fault(message, book.file or f"the {spec.name}")])
    reader = TableReader(mapping, NumberStyle(problem.settings["decimal_mark"]), findings)
    reader.read()
    return completed(reader.table(problem.settings["time_unit"]), spec, findings)


def plain_mapping(heading: Heading, findings: Findings) -> TableMapping:
    """Map a plan's columns without questions: the surest header counts, and a tie is a fault."""
    surest = {match.column.name: match for match in reversed(heading.matches)}
    for match in heading.matches:
        first = surest[match.column.name]
        if match is not first and match.meaning.rank == first.meaning.rank:
            message = f"this and {quoted(first.header)} both mean {match.column.name}. Keep one."
            findings.faults.append(heading.sheet.fault(message, column=match.header))
    fields = {name: match.field for name, match in surest.items()}
    mapping = TableMapping(heading.sheet, heading.spec, np.zeros(0, np.int64), fields)
    return replace(mapping, rows=data_rows(mapping, heading, findings))


def plan_book(model: str | None, document: Any, file: str | None) -> Book:
    rows = document
    if isinstance(document, Mapping):
        check_format(document.get("format", FORMAT), Fault("", file))
        if document.keys() & {"results", "points"}:
            raise InputError([Fault("this holds several plans. Give one, as from solve.", file)])
        if model and document.get("model", model) != model:
            message = f"this plan is for the model {document['model']}, and the problem is {model}."
            raise InputError([Fault(message, file)])
        rows = document.get("plan", document)
    return single_table_book("plan", rows, file)


def single_table_book(name: str, rows: Any, file: str | None) -> Book:
    sheet = table_sheet(name, rows.columns if isinstance(rows, Rows) else rows, file)
    return Book([sheet], "table", file)
