"""What if: `--set NAME*=FACTOR` scales a setting, a column, a cell, or demand in every form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import Problem, Table
from optmodels.core.schema import Column, Kind, Schema
from optmodels.core.spelling import squeezed, suggestion
from optmodels.core.table_edits import with_tables
from optmodels.core.text import number, quoted
from optmodels.importing.settings import changes_of, match_settings
from optmodels.models.registry import MODELS
from optmodels.reading.entries import Entry
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sizes import LARGEST_NUMBER

_FACTOR = Column("factor", Kind.NUMBER, "What to multiply by.")


def scaled(problem: Problem, entries: Sequence[Entry]) -> Problem:
    """Apply the what-ifs, or raise `InputError`. Of two factors for one name, the later counts."""
    model, findings = MODELS[problem.model], Findings()
    schema = model.schema
    for name, given in {entry.name.rstrip("*= "): entry for entry in entries}.items():
        if name.endswith(("+", "-", "/")):
            message = f"there is no {name[-1]}=. Give the new value with =, or a factor with *=."
            findings.faults.append(given.fault(message))
            continue
        read = given.read(_FACTOR, findings)
        if np.isnan(factor := float(read.array[0])):
            findings.faults += [given.fault("give a factor, such as 0.8.")] * (not read.refused[0])
            continue
        scaling = _Scaling(replace(given, name=name), factor, schema, findings)
        table, *row, column = name.split(".") if "." in name else ["", name]
        if squeezed(column) == "demand" and squeezed(table) in ("parts", scaling.owner):
            problem = scaling.of_demand(problem, ".".join(row) or None)
        else:
            problem = scaling.of_column(problem) if table else scaling.of_setting(problem)
        whose = f" of {'.'.join(row)}" * bool(row)
        said = f"{column.replace('_', ' ')}{whose} times {number(factor, 6)}"
        problem = replace(problem, what_ifs=(*problem.what_ifs, said))
    findings.add_new(model.check(problem) if entries else [])
    findings.raise_faults()
    return replace(problem, warnings=(*problem.warnings, *findings.warnings))


@dataclass(frozen=True)
class _Scaling:
    entry: Entry
    factor: float
    schema: Schema
    findings: Findings

    @property
    def owner(self) -> str:
        """The table whose rows have a demand."""
        return "parts" if any(spec.name == "parts" for spec in self.schema.tables) else "sites"

    def of_setting(self, problem: Problem) -> Problem:
        for column in match_settings([[self.entry]], self.schema, self.findings):
            value = problem.settings.get(column.name)
            if column.kind.numeric and value is not None:
                times = self._times(np.array([value], float), column, self.factor)
                return problem.with_setting(column.name, float(times[0]))
            holders = [name for name, its in problem.tables.items() if column.name in its.headers]
            advice = f" For the column, use {holders[0]}.{column.name}*=." if holders else ""
            self._refuse(f"this setting has no number to scale.{advice}")
        return problem

    def of_column(self, problem: Problem) -> Problem:
        for change in changes_of([self.entry], self.schema, self.findings):
            column, table = change.column, problem.tables[change.spec.name]
            if not (rows := change.rows(table.columns, self.findings)).any():
                break
            changed, repeats = self._in(table, column, rows, self.factor), problem.repeats
            if repeats and table.name == self.schema.main_table:
                rows = rows[table.find(key := change.spec.key[0], repeats.texts(key))]
                repeats = self._in(repeats, column, rows, self.factor)
            if changed is table and repeats is problem.repeats:
                advice = " For demand in every form, use parts.demand*=."
                self._refuse(
                    f"there is no number to scale here.{advice * bool(column.demand_power)}"
                )
            elif column.demand_power and not repeats and not changed.given(column.name)[rows].all():
                message = (
                    f"only some rows have a {column.name}. For all demand, use parts.demand*=."
                )
                self.findings.warn(self.entry.fault(message))
            problem = replace(with_tables(problem, changed), repeats=repeats)
        return problem

    def of_demand(self, problem: Problem, name: str | None) -> Problem:
        key = self.schema.table(self.owner).key[0]
        names = problem.tables[self.owner].texts(key)
        if name is not None and name not in names:
            advice = suggestion(name, filter(None, names))
            self._refuse(f"{self.owner} has no row {quoted(name)}. {advice}")
            return problem
        if not self.factor:
            self._refuse("the factor must be above 0.")
            return problem

        def chosen(table: Table) -> Flags:
            return np.full(len(table), True) if name is None else table.texts(key) == name

        def with_demand(table: Table, spec: str) -> Table:
            for column in self.schema.table(spec).columns:
                if column.demand_power:
                    table = self._in(table, column, chosen(table), self.factor**column.demand_power)
            return table

        tables = {spec: with_demand(table, spec) for spec, table in problem.tables.items()}
        repeats = problem.repeats and with_demand(problem.repeats, self.schema.repeats_as or "")
        if not self.schema.has_history and all(tables[n] is problem.tables[n] for n in tables):
            self._refuse("this row has no demand of its own to scale.")
        factor = problem.demand_factor * np.where(chosen(tables[self.owner]), self.factor, 1.0)
        return replace(problem, tables=tables, repeats=repeats, demand_factor=factor)

    def _in(self, table: Table, column: Column, rows: Flags, factor: float) -> Table:
        has_numbers = column.kind.numeric and column.name in table.columns
        if not has_numbers or not table.given(column.name)[rows].any():
            return table
        before = table.numbers(column.name)
        changed = {column.name: (after := before.copy())}
        after[rows] = self._times(before[rows], column, factor)
        if column.adds_to or column.name == "reserved":
            more = np.nan_to_num(after - before) * (1 if column.adds_to else -1)
            changed["owned"] = (table.numbers("owned") + more).clip(0)
        header = table.headers.get(column.name, column.name)
        return replace(table.with_columns(changed), headers={**table.headers, column.name: header})

    def _times(self, values: Floats, column: Column, factor: float) -> Floats:
        found = values * factor
        if column.kind is Kind.COUNT:
            whole = np.floor(found + 0.5)
            if (np.abs(whole - found) > 1e-9).any():
                self.findings.warn(self.entry.fault(f"rounded {column.name} to whole numbers."))
            found = whole
        most = column.maximum or (1.0 if column.kind is Kind.SHARE else LARGEST_NUMBER)
        if (found > most * (1 + 1e-12)).any():
            self._refuse(f"this takes {column.name} above {number(most)}. Give another factor.")
        elif column.positive and (found == 0).any():
            self._refuse(f"this takes {column.name} to 0. Give a larger factor.")
        else:
            return np.minimum(found, most)
        return values

    def _refuse(self, message: str) -> None:
        self.findings.faults.append(self.entry.fault(message))
