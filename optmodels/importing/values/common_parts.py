"""The rows of `uses` that an export gives in other ways: in its ledger, or in a list of fleets."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.spelling import squeezed
from optmodels.core.table_edits import take_rows, with_cells
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import cells_of, text_of


def uses_with_shares(problem: Problem, ledger: TableMapping, part: Ints, issued: Floats) -> Table:
    """Give each fleet the share of a part that was issued to it, unless the problem states one.

    `part` and `issued` are by row of the ledger. A fleet that drew a part gets a row for it.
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
    uses = _with_rows(uses, parts.texts("part")[new_part], fleets.texts("fleet")[new_fleet])
    found = shares[np.append(its_part, new_part), np.append(its_fleet, new_fleet)]
    columns = {**uses.columns, "share": np.fmax(uses.numbers("share"), found)}
    return replace(uses, columns=columns, headers={"share": "share", **uses.headers})


def with_fleet_lists_split(tables: Mapping[str, Table]) -> dict[str, Table]:
    """A where-used cell such as `EMU-A, EMU-B` becomes a row of `uses` for each fleet."""
    parts, fleets = tables["parts"], {squeezed(n): n for n in tables["fleets"].texts("fleet") if n}
    cells, which = parts.distinct("fleet")
    lists = [[fleets.get(squeezed(name)) for name in re.split(r"[,;/|+&]", c or "")] for c in cells]
    is_list = [
        len(names) > 1 and all(names) and squeezed(cell) not in fleets
        for cell, names in zip(cells, lists, strict=True)
    ]
    if not any(is_list):
        return dict(tables)
    rows = np.array(is_list)[which]
    own = [lists[code] for code in which[rows]]
    names = parts.texts("part")[rows].repeat(list(map(len, own)))
    uses = _with_rows(tables["uses"], names, cells_of([name for its in own for name in its]))
    parts = parts.with_columns({"fleet": np.where(rows, np.array(None), parts.texts("fleet"))})
    return {**tables, "parts": parts, "uses": uses}


def _with_rows(uses: Table, parts: Texts, fleets: Texts) -> Table:
    """Append a row for each pair of a part and a fleet."""
    rows = np.r_[np.arange(len(uses)), np.full(len(parts), -1)]
    longer = with_cells(take_rows(uses, rows), rows < 0, part=parts, fleet=fleets)
    return replace(longer, headers={"part": "part", "fleet": "fleet", **uses.headers})
