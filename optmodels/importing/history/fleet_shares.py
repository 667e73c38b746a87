"""A common part's shares, from the fleet that a ledger names in each row."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.problem import Problem, Table
from optmodels.core.spelling import squeezed
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import text_of


def uses_with_shares(problem: Problem, ledger: TableMapping, part: Ints, issued: Floats) -> Table:
    """Each fleet gets the share that was issued to it, unless the problem gives the part's own.

    `part` and `issued` are by row of the ledger. A fleet that drew a part gets a row if it has none.
    """
    parts, fleets, uses = (problem.tables[name] for name in ("parts", "fleets", "uses"))
    cells, which = ledger.distinct(ledger.roles["fleet"].position)
    row_of = {squeezed(name or ""): row for row, name in enumerate(fleets.texts("fleet"))}
    fleet = np.array([row_of.get(squeezed(text_of(cell)), -1) for cell in cells])[which]
    drawn, rows = np.zeros((len(parts), len(fleets))), (part >= 0) & (fleet >= 0)
    np.add.at(drawn, (part[rows], fleet[rows]), issued[rows])
    drawn = drawn.clip(0)

    its_part, its_fleet = uses.rows_in(parts, "part"), uses.rows_in(fleets, "fleet")
    if (its_part < 0).any() or (its_fleet < 0).any():
        return uses
    is_stated = parts.given("fleet") & ~np.isin(np.arange(len(parts)), its_part)
    is_stated[its_part[uses.given("share") | uses.given("demand_rate")]] = True
    is_stated |= parts.given("mtbf")
    if problem.repeats is not None:
        is_stated[problem.repeats.rows_in(parts, "part")] = True
    drawn[is_stated] = 0
    total = drawn.sum(axis=1, keepdims=True)
    shares = np.divide(drawn, total, out=np.full_like(drawn, np.nan), where=total > 0)

    is_new = drawn > 0
    is_new[its_part, its_fleet] = False
    new_part, new_fleet = np.nonzero(is_new)
    added = {"part": parts.texts("part")[new_part], "fleet": fleets.texts("fleet")[new_fleet]}
    blanks = np.full(len(new_part), np.nan)
    columns = {n: np.append(values, added.get(n, blanks)) for n, values in uses.columns.items()}
    found = shares[np.append(its_part, new_part), np.append(its_fleet, new_fleet)]
    columns["share"] = np.fmax(columns["share"], found)
    assert uses.row_numbers is not None
    return replace(
        uses,
        columns=columns,
        extra={h: np.append(own, np.full(len(blanks), None)) for h, own in uses.extra.items()},
        headers={"part": "part", "fleet": "fleet", "share": "share", **uses.headers},
        row_numbers=np.append(uses.row_numbers, np.zeros(len(blanks), np.int64)),
    )
