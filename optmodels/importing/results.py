"""Reading a stored result without its problem: JSON, a workbook or a CSV plan, of any release."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.errors import Fault, InputError
from optmodels.core.joins import key_positions
from optmodels.core.limits import Limit, Limits
from optmodels.core.schema import Column, Kind, Schema
from optmodels.core.study_data import StoredResult
from optmodels.core.table_edits import taken
from optmodels.core.text import quoted
from optmodels.importing.layout.headings import find_heading, is_named
from optmodels.importing.plans import plain_mapping, plan_book
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.documents import table_sheet
from optmodels.reading.sources.sheets import Book, Sheet, text_of

_SPENDING = (Column("buy", Kind.COUNT, ""), Column("cost", Kind.MONEY, ""))
_FIGURES = ["backorders", "fill_rate", "repairers", "demand_seen"]
_FIGURES += ["fitted_demand", "fitted_variance_to_mean"]
_NO_RESULT = "this is no result: it has no plan. Give one from solve."
_UNIT = re.compile(r" \([^()]*\)$")


def read_result(source: Any, schemas: Mapping[str, Schema], name: str) -> StoredResult:
    """Read a stored result. `name` stands for it in messages if it is not a file."""
    document: dict[str, Any] = {}

    def from_document(content: Any, file: str | None) -> Book:
        document.update(content if isinstance(content, Mapping) else {})
        if document.get("status") == "infeasible":
            raise InputError([Fault("this result has no plan: it is infeasible.", file or name)])
        if document.keys() & {"parts", "sites", "changes", "steps", "orders"}:
            raise InputError([Fault(_NO_RESULT, file or name)])
        return plan_book(None, content, file)

    book = open_book(source, None, findings := Findings(), from_document)
    sheets = {sheet.name.casefold(): sheet for sheet in book.sheets}
    if "settings used" in sheets:
        document = _from_workbook(sheets)
    inputs = _mapping(document.get("inputs"))
    model = document.get("model") if str(document.get("model")) in schemas else None
    candidates = [schemas[model]] if model else list(schemas.values())
    schema, plan = _plan_in(book, candidates, findings, name)
    wanted = [column for column in schema.plan.columns if column.required]
    wanted += [column for column in _SPENDING if column.name in plan.places]
    given = {column.name: plan.required(column, findings) for column in wanted}
    key = {column: given.pop(column) for column in schema.plan.key}
    findings.faults += plan.duplicates(list(zip(*key.values(), strict=True)))
    findings.raise_faults()

    numbers = given | plan.numbers(_FIGURES)
    specs = [spec for spec in schema.tables if set(spec.key) <= key.keys()]
    known = {c.name: c.default for spec in specs for c in spec.columns if c.kind.numeric}
    if "settings used" in sheets:
        numbers = plan.numbers(known) | numbers
    elif columns := _mapping(inputs.get("columns")):
        table = _ResultTable.whole_sheet(table_sheet("inputs", columns, book.file))
        defaults = {n: 0 * given["stock"] + each for n, each in known.items() if each is not None}
        numbers = defaults | _aligned(table, key, known) | numbers
    return StoredResult(
        Path(book.file).name if book.file else name,
        model,
        key,
        numbers,
        plan.read(Column("description", Kind.TEXT, "")) if "description" in plan.places else None,
        {n: v for n, v in _mapping(document.get("measures")).items() if _is_number(v)},
        _limits(document.get("limits")),
        _mapping(inputs.get("settings")),
        _groups(inputs.get("limit_groups")),
        book.paths,
        "kept" in _mapping(document.get("measures")),
        bool(inputs.get("columns")),
    )


class _ResultTable:
    """A table that optmodels wrote. Of two equal headers, ours is the first."""

    def __init__(self, sheet: Sheet, headers: Sequence[Any], rows: Ints) -> None:
        self._sheet, self._rows = sheet, rows
        self.places: dict[str, int] = {}
        for place, cell in enumerate(headers):
            self.places.setdefault(_UNIT.sub("", text_of(cell)).casefold().replace(" ", "_"), place)

    @classmethod
    def whole_sheet(cls, sheet: Sheet) -> "_ResultTable":
        headers = sheet.cells[0].tolist() if len(sheet.cells) else []
        return cls(sheet, headers, np.arange(1, len(sheet.cells)))

    def read(self, column: Column, findings: Findings | None = None) -> Any:
        """Without `findings`, a cell that cannot be read is blank."""
        style = NumberStyle(None, "," if self._sheet.tidy else self._sheet.separator)
        locate = partial(self._fault, column.name)
        reader = ColumnReader(column, locate, style, findings or Findings())
        return reader.read(self._sheet.cells[self._rows, self.places[column.name]]).array

    def required(self, column: Column, findings: Findings) -> Any:
        values, said = self.read(column, findings), "this is blank. Fill it in, or remove the row."
        blanks = np.flatnonzero((values != values) | np.equal(values, np.array(None)))
        findings.add_new([self._fault(column.name, row, said) for row in blanks.tolist()])
        return values

    def numbers(self, names: Iterable[str]) -> dict[str, Any]:
        return {n: self.read(Column(n, Kind.NUMBER, "")) for n in names if n in self.places}

    def rows(self) -> list[dict[str, Any]]:
        cells = self._sheet.cells[self._rows]
        return [{name: row[place] for name, place in self.places.items()} for row in cells]

    def duplicates(self, keys: Sequence[tuple[str, ...]]) -> list[Fault]:
        first: dict[tuple[str, ...], int] = {}
        return [
            self._fault(None, row, f"{', '.join(map(quoted, key))} stands twice. Keep one row.")
            for row, key in enumerate(keys)
            if None not in key and first.setdefault(key, row) != row
        ]

    def _fault(self, column: str | None, row: int | None, message: str) -> Fault:
        fault = self._sheet.fault(message, None if row is None else int(self._rows[row]))
        return replace(fault, column=column)


def _from_workbook(sheets: Mapping[str, Sheet]) -> dict[str, Any]:
    rows = _ResultTable.whole_sheet(sheets["settings used"]).rows()
    settings = {text_of(row.get("setting")): row.get("value") for row in rows}
    limits = (
        _ResultTable.whole_sheet(sheets["shadow prices"]).rows()
        if "shadow prices" in sheets
        else []
    )
    return {"model": settings.get("model"), "inputs": {"settings": settings}, "limits": limits}


def _plan_in(
    book: Book, schemas: Sequence[Schema], findings: Findings, name: str
) -> tuple[Schema, _ResultTable]:
    """Find the plan, and the first schema whose plan has most of its columns."""
    sheets = [sheet for sheet in book.sheets if is_named(sheet, "plan")] or book.sheets
    found = [(each, find_heading(s, each.plan)) for each in schemas for s in sheets]
    found = [(schema, heading) for schema, heading in found if heading.is_complete]
    for schema, heading in sorted(found, key=lambda pair: -len(pair[1].names))[:1]:
        if len((mapping := plain_mapping(heading, findings)).rows):
            plan = _ResultTable(heading.sheet, heading.headers, mapping.rows)
            plan.places |= {column: field.position for column, field in mapping.fields.items()}
            return schema, plan
    raise InputError([Fault(_NO_RESULT, book.file or name)])


def _aligned(inputs: _ResultTable, key: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Reorder the stored inputs like the plan, whose rows may have been moved or removed."""
    if not key.keys() <= inputs.places.keys():
        return {}
    rows = key_positions((inputs.read(Column(name, Kind.NAME, "")) for name in key), key.values())
    return taken(inputs.numbers([*known, "mean_demand", "limit_group"]), rows)


def _limits(rows: Any) -> Limits:
    def figure(row: Mapping[str, Any], name: str) -> float | None:
        return float(row[name]) if _is_number(row.get(name)) else None

    def limit(row: Mapping[str, Any]) -> Limit:
        kind, level = text_of(row["kind"]), figure(row, "limit")
        is_minimum = row.get("side") == "at_least" or kind in ("availability", "confidence")
        stated = figure(row, "min_availability")
        assets = level / (1 - stated) if level and stated is not None and stated < 1 else None
        terms = text_of(row.get("name")), kind, float(row["value"]), level, is_minimum
        return Limit(*terms, shadow_price=figure(row, "shadow_price"), assets=assets)

    rows = [_mapping(row) for row in rows] if isinstance(rows, Sequence) else []
    return Limits(limit(row) for row in rows if "kind" in row and _is_number(row.get("value")))


def _groups(groups: Any) -> list[list[int]]:
    lists = groups if isinstance(groups, list) and all(type(g) is list for g in groups) else []
    return [[row for row in group if type(row) is int] for group in lists]


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
