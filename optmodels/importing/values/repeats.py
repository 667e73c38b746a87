"""A part in several rows, for its locations or fleets: what is added up, and what counts once."""

import re
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.problem import History, Table
from optmodels.core.spelling import squeezed
from optmodels.core.text import counted, quoted
from optmodels.importing.interview import Interview
from optmodels.importing.layout.roles import PLANTS
from optmodels.importing.values.repeat_rules import counting_rule, preferred_row, warn_of_stock_rule
from optmodels.reading.declarations import stock_columns
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.references import plain_name
from optmodels.reading.tables.repeats import ADD, LAST, ONCE, PER, RowGroups, first_rows

_MOST_COLUMNS_TRIED = 20


Merged = tuple[Table, History | None, Table | None]
"""The table, the history if it stands in the table's own rows, and the rows that became `uses`."""


@dataclass
class Repeats:
    mapping: TableMapping
    interview: Interview

    def merged(self, table: Table, history: History | None) -> Merged:
        """Merge the rows of each part and fleet, and then those of each part's fleets."""
        mapping, key = self.mapping, self.mapping.spec.key
        holds_stock = "owned" in mapping.spec.names and mapping.fields.keys() >= set(key)
        if not holds_stock:
            return table, history, None
        names = table.texts(key[0]).tolist()
        different = set(names if mapping.is_canonical else map(plain_name, filter(None, names)))
        if len(different) == len(table):
            return table, history, None
        if not mapping.is_canonical:
            table = self._in_one_spelling(table, key[0])
        fleet = ["fleet"] if self.interview.schema.repeats_as and "fleet" in mapping.fields else []
        if "location" in mapping.roles or not mapping.is_canonical:
            groups = self._groups(table, *key, *fleet)
            if groups.is_repeated.any():
                table, history, _ = self._of_locations(groups, history)
        if fleet:
            groups, rows = self._groups(table, *key), np.arange(len(table))
            is_use = table.given("fleet") & (self._groups(table, *key, *fleet).first == rows)
            groups = replace(groups, first=np.where(is_use, groups.source(is_use), rows))
            if groups.is_repeated.any():
                return self._of_fleets(groups, history)
        return table, history, None

    def _in_one_spelling(self, table: Table, column: str) -> Table:
        """Names that differ only in case or in leading zeros take the first of their spellings."""
        (names, which), first = table.distinct(column), dict[str, str]()
        spelled = np.array([n and first.setdefault(plain_name(n), n) for n in names], object)
        if not (rows := (spelled != names)[which]).any():
            return table
        row = int(rows.argmax())
        one, other = quoted(spelled[which[row]]), quoted(names[which[row]])
        place = table.fault(row, column, f"are names such as {one} and {other} the same part?")
        answers = {"same": "yes, in several rows", "different": "no, they are different parts"}
        if self.interview.setting("similar_parts", place, answers) == "different":
            return table
        return table.with_columns({column: spelled[which]})

    def _groups(self, table: Table, *names: str) -> RowGroups:
        first = first_rows([table.texts(name) for name in names])
        is_named = np.logical_and.reduce([table.given(name) for name in self.mapping.spec.key])
        return RowGroups(table, self.mapping.spec, np.where(is_named, first, np.arange(len(table))))

    def _of_locations(self, groups: RowGroups, history: History | None) -> Merged:
        table, role = groups.table, self.mapping.roles.get("location")
        places = [field.header for field in role.columns] if role else []
        within = first_rows([groups.first, *(table.extra[header] for header in places)])
        if (within != np.arange(len(table))).any():
            places = []  # They do not explain why a part has several rows.
        stock = _given(table, stock_columns(groups.spec))
        if places:
            totals = self._stock_totals(groups, [ADD])
        elif any(groups.differs(values).any() for values in stock.values()):
            totals = self._stock_totals(groups, [ADD, ONCE, LAST])
        else:
            totals = self._stock_totals(groups, [ONCE, ADD])

        names = [c.name for c in groups.spec.columns if c.is_demand or c.name == "quantity"]
        rates = _given(table, names)
        columns = [*rates.values(), *([history.quantities] if history else [])]
        if columns:
            demand = np.column_stack(columns)
            plausible = _demand_rules(groups, demand, places)
            rule = counting_rule(groups, "demand", demand, plausible, self.interview)
            totals |= {name: groups.total(values, rule)[:, 0] for name, values in rates.items()}
            history = history and replace(
                history, quantities=groups.total(history.quantities, rule)
            )
        count = counted(len(np.unique(groups.first[groups.is_repeated])), groups.spec.key[0])
        message = f"several rows became one for {count}."
        self.interview.findings.warn(table.fault(None, None, message))
        return self._merged(groups, totals), history, None

    def _of_fleets(self, groups: RowGroups, history: History | None) -> Merged:
        """Merge a part's rows for several fleets. What differs by fleet becomes a row of `uses`."""
        interview, table = self.interview, groups.table
        uses = interview.schema.table(interview.schema.repeats_as or "")
        totals = self._stock_totals(groups, [ONCE] if self.mapping.is_canonical else [ONCE, ADD])
        if self.mapping.is_canonical and "owned" in totals:
            warn_of_stock_rule(groups, interview)
        for name in set(uses.names[1:]) & set(table.columns):
            blank = np.array(None) if table.columns[name].dtype == object else np.nan
            totals[name] = np.where(groups.is_repeated, blank, table.columns[name])[groups.kept]
        seen = None
        if history:
            last = history.position(interview.settings.get("fit_until") or "")
            seen = np.nansum(history.quantities[:, : None if last is None else last + 1], axis=1)
            history = replace(history, quantities=groups.total(history.quantities, ADD))
        return self._merged(groups, totals), history, groups.as_uses(uses, seen)

    def _stock_totals(self, groups: RowGroups, plausible: list[str]) -> dict[str, Floats]:
        totals = {}
        for name, values in _given(groups.table, stock_columns(groups.spec)).items():
            rule = counting_rule(groups, "stock", values, plausible, self.interview)
            totals[name] = groups.total(values, rule)[:, 0]
        return totals

    def _merged(self, groups: RowGroups, totals: dict[str, Floats]) -> Table:
        shared = groups.shared_columns(totals)
        return groups.merged(totals, preferred_row(groups, shared, self.mapping, self.interview))


def _given(table: Table, names: list[str]) -> dict[str, Floats]:
    """Those of these columns that the table has, each with a second axis."""
    return {name: table.numbers(name)[:, None] for name in names if name in table.headers}


def _demand_rules(groups: RowGroups, demand: Floats, places: list[str]) -> list[str]:
    """List the plausible rules for counting a part's demand over its rows, the likeliest first.

    `places` are the columns that tell the rows apart.
    An export repeats a plant's demand on each of its bins, or a part's on each of its plants.
    """
    extra = groups.table.extra

    def once_per(headers: list[str]) -> list[str]:
        """For each of these columns within whose values the demand is the same."""
        splits = {h: replace(groups, first=first_rows([groups.first, extra[h]])) for h in headers}
        return [
            PER + header if split.is_repeated.any() else ADD
            for header, split in splits.items()
            if not split.differs(demand).any()
        ]

    per_plant = once_per([header for header in extra if re.fullmatch(PLANTS, squeezed(header))])
    per_other = once_per(places or list(extra)[:_MOST_COLUMNS_TRIED])
    if not groups.differs(demand).any():
        return [ONCE, *per_plant] if places else [ONCE, ADD, *per_other]
    return [*per_plant, *per_other, ADD] if places else [*per_plant, ADD, *per_other, LAST]
