"""A part in several rows, for its locations or fleets: what is added up, and what counts once."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import History, Table
from optmodels.core.spelling import squeezed
from optmodels.core.text import counted, listed, number, quoted
from optmodels.core.units import SECONDS
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.roles import PLANTS
from optmodels.importing.values.odd_rows import stock_columns
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.repeats import ADD, FIRST, LAST, ONCE, PER, RowGroups, first_rows

_RULES = {
    ADD: "each row has its own, so add them up",
    ONCE: "equal rows repeat one value, so count it once",
    FIRST: "the first row counts",
    LAST: "the last row counts",
}


class Merged(NamedTuple):
    table: Table
    history: History | None
    """Where the history stands in the table's own rows."""
    uses: Table | None = None


@dataclass
class Repeats:
    mapping: TableMapping
    interview: Interview

    def merged(self, table: Table, history: History | None) -> Merged:
        """First the rows of one part and fleet become one, and then those of its fleets."""
        spec, schema = self.mapping.spec, self.interview.schema
        has_keys = self.mapping.fields.keys() >= set(spec.key)
        if not (has_keys and "owned" in spec.names) or len(table.distinct(spec.key[0])[0]) == len(
            table
        ):
            return Merged(table, history)
        by_fleet = bool(schema.repeats_as and "fleet" in self.mapping.fields)
        if "location" in self.mapping.roles or not self.mapping.is_canonical:
            groups = self._groups(table, *spec.key, *["fleet"] * by_fleet)
            if groups.is_repeated.any():
                table, history, _ = self._of_locations(groups, history)
        if by_fleet:
            groups, rows = self._groups(table, *spec.key), np.arange(len(table))
            is_use = table.given("fleet") & (self._groups(table, *spec.key, "fleet").first == rows)
            groups = replace(groups, first=np.where(is_use, groups.source(is_use), rows))
            if groups.is_repeated.any():
                return self._of_fleets(groups, history)
        return Merged(table, history)

    def _groups(self, table: Table, *names: str) -> RowGroups:
        first = first_rows([table.texts(name) for name in names])
        is_named = np.logical_and.reduce([table.given(name) for name in self.mapping.spec.key])
        return RowGroups(table, self.mapping.spec, np.where(is_named, first, np.arange(len(table))))

    def _of_locations(self, groups: RowGroups, history: History | None) -> Merged:
        table, role = groups.table, self.mapping.roles.get("location")
        places = [field.header for field in role.columns] if role else []
        within = first_rows([groups.first, *(table.extra[header] for header in places)])
        is_explained = bool((within == np.arange(len(table))).all())
        is_stock_equal = not groups.differs(self._columns(table, stock_columns(groups.spec))).any()
        plausible = [ADD] if is_explained else [ONCE, ADD] if is_stock_equal else [ADD, ONCE, LAST]
        totals = self._totals(groups, "stock", stock_columns(groups.spec), plausible)

        names = [c.name for c in groups.spec.columns if c.is_demand or c.name == "quantity"]
        demand = self._columns(table, names, history)
        plausible = self._demand_rules(groups, demand, places if is_explained else None)
        rule = self._rule(groups, "demand", demand, plausible)
        totals |= {
            n: groups.total(table.numbers(n)[:, None], rule)[:, 0]
            for n in names
            if n in table.headers
        }
        if history:
            history = replace(history, quantities=groups.total(history.quantities, rule))
        count = counted(len(np.unique(groups.first[groups.is_repeated])), groups.spec.key[0])
        self.interview.findings.warn(
            table.fault(None, None, f"several rows became one for {count}.")
        )
        return Merged(groups.merged(totals, self._preference(groups, totals)), history)

    @staticmethod
    def _demand_rules(groups: RowGroups, demand: Floats, places: list[str] | None) -> list[str]:
        """The plausible ones, the likeliest first. `places` are the columns that tell rows apart.

        An export repeats a plant's demand on each of its bins, or a part's on each of its plants.
        """
        extra, per = groups.table.extra, []
        plants = [header for header in extra if re.fullmatch(PLANTS, squeezed(header))]
        is_equal = not groups.differs(demand).any()
        for header in plants if places and is_equal else [*plants, *(places or list(extra)[:20])]:
            split = replace(groups, first=first_rows([groups.first, extra[header]]))
            if not split.differs(demand).any():
                per.append(PER + header if split.is_repeated.any() else ADD)
        if is_equal:
            return [ONCE, *per] if places else [ONCE, ADD, *per]
        return [*per, ADD] if places else [*(per if plants else ()), ADD, *per, LAST]

    def _of_fleets(self, groups: RowGroups, history: History | None) -> Merged:
        """What differs by fleet becomes a row of `uses`."""
        interview, table = self.interview, groups.table
        uses = interview.schema.table(interview.schema.repeats_as or "")
        plausible = [ONCE] if self.mapping.is_canonical else [ONCE, ADD]
        totals = self._totals(groups, "stock", stock_columns(groups.spec), plausible)
        if self.mapping.is_canonical and "owned" in totals:
            self._tell_stock_rule(groups)
        for name in set(uses.names[1:]) & set(table.columns):
            blank = np.array(None) if table.columns[name].dtype == object else np.nan
            totals[name] = np.where(groups.is_repeated, blank, table.columns[name])[groups.kept]
        seen = None
        if history:
            last = history.position(interview.settings.get("fit_until") or "")
            seen = np.nansum(history.quantities[:, : None if last is None else last + 1], axis=1)
            history = replace(history, quantities=groups.total(history.quantities, ADD))
        merged = groups.merged(totals, self._preference(groups, totals))
        return Merged(merged, history, groups.as_uses(uses, seen))

    def _tell_stock_rule(self, groups: RowGroups) -> None:
        """Our own format says how a stock in several fleets' rows counts."""
        owned = groups.table.numbers("owned")
        is_split = np.bincount(groups.first, owned > 0)[groups.first] > 1
        differs = groups.differs(owned[:, None])
        for rows, fact in (
            (differs, "differ, and were added up"),
            (~differs, "are equal, and were counted once"),
        ):
            if (rows & is_split).any() and not self.interview.settings["repeated_stock"]:
                message = f"the values in a part's rows {fact}. See the setting repeated_stock."
                self.interview.findings.warn(
                    groups.table.fault(int((rows & is_split).argmax()), "owned", message)
                )

    @staticmethod
    def _columns(table: Table, names: list[str], history: History | None = None) -> Floats:
        columns = [table.numbers(name) for name in names if name in table.headers]
        columns += [history.quantities] if history else []
        return np.column_stack(columns) if columns else np.zeros((len(table), 1))

    def _totals(
        self, groups: RowGroups, what: str, names: list[str], plausible: list[str]
    ) -> dict[str, Floats]:
        given = {n: groups.table.numbers(n)[:, None] for n in names if n in groups.table.headers}
        rules = {
            name: self._rule(groups, what, values, plausible) for name, values in given.items()
        }
        return {name: groups.total(given[name], rule)[:, 0] for name, rule in rules.items()}

    def _rule(self, groups: RowGroups, what: str, values: Floats, plausible: list[str]) -> str:
        """The setting, or the first plausible rule if all of them give the same totals."""
        interview, setting, table = self.interview, f"repeated_{what}", groups.table
        if stated := interview.settings[setting]:
            if stated in _RULES or (stated.startswith(PER) and stated[len(PER) :] in table.extra):
                return str(stated)
            message = f"write {listed(list(_RULES), 'or')}, or per and the header of a location."
            interview.findings.faults.append(interview.entries[setting].fault(message))
            return ADD
        totals: dict[str, Floats] = {}
        for rule in [*plausible, ADD, ONCE]:
            if rule not in plausible and len(totals) < 2:
                break  # The further rules are only offered if there is a question anyway.
            total = np.nan_to_num(groups.total(values, rule)).sum(axis=1)
            if not any(np.allclose(total, other) for other in totals.values()):
                totals[rule] = total
        if len(totals) > 1:
            group = int(np.ptp(list(totals.values()), axis=0).argmax())
            rows = groups.first == groups.kept[group]
            unit = interview.settings["time_unit"]
            is_rate = (
                what == "demand"
                and unit
                and "demand_rate" in table.headers
                and values.shape[1] == 1
            )
            scale = SECONDS["year"] / SECONDS[unit] if is_rate else 1
            own = scale * np.nansum(values[rows], axis=1)
            shown = listed(list(map(number, own)), most=5) + " a year" * bool(is_rate)
            choices = [
                by_setting(
                    f"{_RULES.get(rule, 'once ' + rule)} ({number(scale * total[group])})",
                    {setting: rule},
                )
                for rule, total in totals.items()
            ]
            message = f"{self._name(table, rows)} has several rows, with a {what} of {shown}. "
            place = table.fault(int(rows.argmax()), None, f"{message}How do such rows count?")
            interview.ask(place, choices)
        return plausible[0]

    def _preference(self, groups: RowGroups, totals: dict[str, Floats]) -> str:
        """Which row gives the price and the like, where a part's rows disagree."""
        interview, table = self.interview, groups.table
        for name in groups.shared_columns(totals):
            if not (rows := groups.conflicts(name)).any() or interview.settings["repeated_values"]:
                continue
            if self.mapping.is_canonical:
                for row in np.flatnonzero(rows).tolist():
                    other = table.fault(groups.first[row], None, "").row
                    message = f"this part has another {name} in row {other}. Make them agree."
                    interview.findings.faults.append(table.fault(row, name, message))
                continue
            own = groups.first == groups.first[rows.argmax()]
            values = table.columns.get(name, table.weights.get(name))
            assert values is not None
            shown = listed(
                [quoted(value) for value in dict.fromkeys(values[own]) if value == value]
            )
            message = f"the rows of {self._name(table, own)} differ: {shown}. Which counts?"
            answers = {word: f"the {word}" for word in ("highest", "lowest", FIRST, LAST)}
            interview.setting(
                "repeated_values", table.fault(int(rows.argmax()), name, message), answers
            )
        return str(interview.settings["repeated_values"] or FIRST)

    def _name(self, table: Table, rows: Flags) -> str:
        return quoted(table.texts(self.mapping.spec.key[0])[rows][0])
