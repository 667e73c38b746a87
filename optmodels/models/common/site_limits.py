"""The `limits` table of a model that stocks by part and site."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.limit_table import LIMITS, column_named
from optmodels.core.problem import Problem
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import listed
from optmodels.models.common.limit_table import (
    condition_of,
    row_faults,
    selected,
    weights_of,
)
from optmodels.models.common.targets import MEANS, Target, targets_in_row, together


def limits_table(*measures: str) -> TableSpec:
    """The specification of the table for a model that has these measures."""
    means = listed([name for name in MEANS if name in measures])
    changes = {
        "measure": {
            "choices": measures,
            "help": f"What is limited: a sum, or for {means} a mean weighted by demand.",
        },
        "where": {
            "help": "What counts: COLUMN=VALUE, on any column of parts or of sites. Blank: all."
        },
    }
    columns = (replace(each, **changes.get(each.name, {})) for each in LIMITS.columns)  # type: ignore[arg-type]
    return replace(LIMITS, columns=tuple(columns))


def site_limits(problem: Problem) -> list[Target]:
    """The table's targets. Each counts all parts, with a weight of 0 for those it leaves out."""
    limits, parts, targets = problem.tables["limits"], problem.tables["parts"], []
    for row in range(len(limits)):
        (by_part, by_site), weights = _counted(problem, row), weights_of(limits, row, parts)
        assert weights is not None
        sides = targets_in_row(limits, row, np.arange(len(parts)), np.where(by_part, weights, 0.0))
        targets += [replace(each, by_site=by_site.astype(float)) for each in sides]
    return targets


def charges(
    limits: list[Target], duals: Floats, found: Mapping[str, Floats], demand: Floats
) -> Floats:
    """Each part's coefficients in these limits, weighted by the limits' duals."""
    total = np.zeros(len(demand))
    for limit, dual in zip(limits, duals, strict=False):
        _, is_minimum = limit.right_hand_side
        total += dual * limit.shares(found, demand) * (-1 if is_minimum else 1)
    return total


def wanted_stock(limits: list[Target], owned: Floats | Ints, price: Floats) -> Floats:
    """The stock with which each part at each site would alone meet every >= row that counts it."""
    wanted = np.zeros(owned.shape)
    for limit in limits:
        if limit.is_minimum and limit.measure in ("stock", "buy", "cost"):
            unit = np.outer(
                limit.weights * (price if limit.measure == "cost" else 1), limit.by_site
            )
            more = np.divide(limit.level, unit, out=np.zeros(unit.shape), where=unit > 0)
            wanted = np.maximum(wanted, more + owned * (unit > 0))
    return wanted


def row_names(limits: list[Target], taken: list[str]) -> list[str]:
    """Name each limit's row in the master. A name that is taken gets the side after it."""
    names = list(taken)
    for limit in limits:
        side = " at least" if limit.is_minimum else " at most"
        names.append(limit.name + side * (limit.name in names))
    return names[len(taken) :]


def no_plan(named: list[str], has_pins: bool) -> str:
    """The message for the named limits, which cannot hold together."""
    advice = "it" if len(named) == 1 and not has_pins else "one of them"
    return f"No plan{' within max_stock' * has_pins} meets {together(named)}. Relax {advice}."


def table_faults(problem: Problem) -> list[Fault]:
    limits, parts = problem.tables["limits"], problem.tables["parts"]
    faults = []
    for row in range(len(limits)):
        by_part, by_site = _counted(problem, row)
        if is_by_site(problem, row):
            chosen = problem.tables["sites"], by_site
            faults += row_faults(limits, row, parts, by_part, chosen)
        else:
            faults += row_faults(limits, row, parts, by_part)
    return faults


def is_by_site(problem: Problem, row: int) -> bool:
    """Whether the row's `where` selects sites. A column of both tables selects parts, unless it
    is `site`."""
    name = condition_of(problem.tables["limits"], row)[0]
    is_parts = column_named(problem.tables["parts"], name) and squeezed(name) != "site"
    return bool(name and not is_parts and column_named(problem.tables["sites"], name))


def _counted(problem: Problem, row: int) -> tuple[Flags, Flags]:
    """Mark the parts and the sites that this row's `where` selects."""
    limits, parts, sites = (problem.tables[name] for name in ("limits", "parts", "sites"))
    if is_by_site(problem, row):
        return np.ones(len(parts), bool), selected(limits, row, sites)
    return selected(limits, row, parts), np.ones(len(sites), bool)
