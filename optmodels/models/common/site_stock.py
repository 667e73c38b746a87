"""Stock by part and site as arrays, with a row per part and a column per site."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.rows import Rows
from optmodels.core.schema import TableSpec
from optmodels.core.text import counted
from optmodels.models.common import columns

MOST_PAIRS = 5_000_000

PLAN = TableSpec(
    "plan",
    "One row per part and site.",
    (columns.PART_REFERENCE, columns.SITE_REFERENCE, columns.STOCK),
    key=("part", "site"),
    required=True,
)


def places(problem: Problem, table: Table) -> tuple[Ints, Ints]:
    """The part and the site of each of the table's rows."""
    parts, sites = problem.tables["parts"], problem.tables["sites"]
    return parts.find("part", table.texts("part")), sites.find("site", table.texts("site"))


def grid(problem: Problem, table: Table, column: str, blank: float = 0.0) -> Floats:
    """The table's column as an array by part and site, with `blank` where it has no value."""
    values = np.full((len(problem.tables["parts"]), len(problem.tables["sites"])), blank)
    values[places(problem, table)] = np.nan_to_num(table.numbers(column), nan=blank)
    return values


def stock_range(problem: Problem, table: Table) -> tuple[Ints, Ints, Floats]:
    """What is owned, and the least and the most that a plan may hold."""
    owned, least = (grid(problem, table, name).astype(np.int64) for name in ("owned", "min_stock"))
    return owned, np.maximum(owned, least), grid(problem, table, "max_stock", np.inf)


def given_stock(
    problem: Problem, plan: Table | None, owned: Ints, may_move: Flags | bool = False
) -> tuple[Ints, list[str]]:
    """Complete a user's plan with the stock owned, and warn of gaps. `may_move` is by part."""
    if plan is None:
        return owned, []
    stock, listed = owned.copy(), np.zeros(owned.shape, bool)
    where = places(problem, plan)
    stock[where], listed[where] = plan.numbers("stock"), True
    warnings = []
    if missing := int((~listed & (owned > 0)).sum()):
        warnings.append(f"The plan leaves out {counted(missing, 'row')}: taken at the stock owned.")
    is_moved = may_move & (stock.sum(axis=1) >= owned.sum(axis=1))
    if fewer := int((stock < owned)[~is_moved].sum()):
        warnings.append(f"The plan holds less than is owned in {counted(fewer, 'row')}.")
    return stock, warnings


def plan_rows(problem: Problem, values: Mapping[str, Any]) -> Rows:
    """A row for each part, or in a model that has sites for each part and site."""
    parts = problem.tables["parts"].texts("part")
    if "sites" not in problem.tables:
        return Rows({"part": parts, **values})
    sites = problem.tables["sites"].texts("site")
    keys = {"part": np.repeat(parts, len(sites)), "site": np.tile(sites, len(parts))}
    return Rows(keys | {name: column.ravel() for name, column in values.items()})


def size_faults(problem: Problem) -> list[Fault]:
    parts = problem.tables["parts"]
    pairs = len(parts) * len(problem.tables["sites"])
    message = f"there are {pairs:,} pairs of part and site, and the most is {MOST_PAIRS:,}."
    return [parts.fault(None, None, message)] if pairs > MOST_PAIRS else []
