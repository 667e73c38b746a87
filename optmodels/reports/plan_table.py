"""The whole plan for people: a row's names, its figures, the user's data, their own columns."""

from optmodels.own_columns import free_name, joined
from optmodels.problem import Problem
from optmodels.reports.cells import heading
from optmodels.reports.view import Section, View
from optmodels.result import Result
from optmodels.rows import Rows, Values
from optmodels.schema import Kind, Schema


def plan_section(result: Result, problem: Problem, schema: Schema, view: View) -> Section:
    """Its headers are the result's keys, so that `evaluate --plan` reads the sheet back."""
    plan = result.plan.columns
    own = {name for table in problem.tables.values() for name in table.extra}
    theirs = [name for name in plan if name.startswith("your ") or name in own]
    theirs = [name for name in theirs if f"your {name}" not in plan]
    first = [name for name in (*schema.plan.key, "description") if name in plan]
    ours = [name for name in dict.fromkeys([*first, *plan]) if name not in theirs]
    columns: dict[str, Values] = {heading(name): plan[name] for name in ours}
    kinds = {heading(name): kind for name, kind in view.plan_kinds.items()}
    for name, kind, values in _given(result.plan, problem, schema):
        columns[heading(name)], kinds[heading(name)] = values, kind
    for name in theirs:
        columns[free_name(name, columns)] = plan[name]
    decisions = [c.name for c in schema.plan.columns if c.name in ours and c.name not in first]
    editable = tuple(map(heading, decisions))
    return Section("Plan", Rows(columns), kinds, "Every row of the plan.", editable=editable)


def _given(plan: Rows, problem: Problem, schema: Schema) -> list[tuple[str, Kind, Values]]:
    """The columns that the user gave and the plan lacks, as they were understood."""
    found: list[tuple[str, Kind, Values]] = []
    for spec in schema.tables:
        table = problem.tables[spec.name]
        if set(spec.key) != set(schema.plan.key):
            continue
        kinds = {column.name: column.kind for column in spec.columns}
        names = [name for name in kinds if name in table.headers and name not in plan.columns]
        given = {name: table.columns[name] for name in names}
        found += [(n, kinds[n], v) for n, v in joined(plan, table, spec, schema, given).items()]
    return found
