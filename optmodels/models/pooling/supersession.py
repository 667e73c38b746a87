"""Apply the columns `superseded_by` and `obsolete` to the demand and stock of a pooling problem."""

import numpy as np

from evaluators.arrays import Flags
from optmodels.core.problem import Problem, Table
from optmodels.core.table_edits import take_rows, with_cells, with_tables
from optmodels.models.common.site_stock import places
from optmodels.models.common.withdrawn_parts import (
    is_superseded,
    successors,
    with_stock_moved,
)


def merged(problem: Problem) -> Problem:
    return with_tables(problem, _merged_parts(problem), _merged_demand(problem))


def without_demand(problem: Problem, marked: Flags) -> Problem:
    demand = problem.tables["demand"]
    return with_tables(problem, with_cells(demand, marked[places(problem, demand)[0]], rate=0.0))


def _merged_demand(problem: Problem) -> Table:
    """Each site's demand and stock go to the successor's row for that site, which may be new."""
    parts, demand = problem.tables["parts"], problem.tables["demand"]
    part, site = places(problem, demand)
    heir, sites = successors(parts)[part], len(problem.tables["sites"])
    own_pair, pair = part * sites + site, heir * sites + site
    pairs, first = np.unique(pair, return_index=True)
    lacking = first[~np.isin(pairs, own_pair)]
    rows = np.r_[np.arange(len(demand)), lacking]
    blank = {name: np.nan for name, cells in demand.columns.items() if cells.dtype != object}
    added = np.arange(len(demand), len(rows))
    demand = with_cells(
        take_rows(demand, rows), added, part=parts.texts("part")[heir[lacking]], **blank
    )
    own_pair = np.r_[own_pair, pair[lacking]]
    order = np.argsort(own_pair)
    target = order[np.searchsorted(own_pair[order], pair[rows])]
    rate = np.bincount(target, np.nan_to_num(demand.numbers("rate")), len(rows))
    return with_cells(with_stock_moved(demand, target), np.arange(len(rows)), rate=rate)


def _merged_parts(problem: Problem) -> Table:
    """Add each superseded part's failure rate (1 / `mtbf`, or its demand) to its successor's."""
    parts, demand = problem.tables["parts"], problem.tables["demand"]
    successor, count = successors(parts), len(parts)
    rate = np.bincount(places(problem, demand)[0], demand.numbers("rate"), count)
    has_mtbf = parts.given("mtbf") & (rate > 0)
    failures = np.bincount(successor, np.where(has_mtbf, 1 / parts.numbers("mtbf"), rate), count)
    is_heir = np.bincount(successor, is_superseded(parts) & (rate > 0), count) > 0
    by_mtbf = np.bincount(successor, has_mtbf, count) > 0
    return with_cells(
        parts, is_heir, mtbf=np.where(by_mtbf[is_heir], 1 / failures[is_heir], np.nan)
    )
