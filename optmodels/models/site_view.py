"""Stock by part and site, as people are shown it."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.models.part_view import part_rows
from optmodels.problem import Problem
from optmodels.result import Result
from optmodels.rows import Rows, Values

_SITES_NAMED = 6


def plan_grid(problem: Problem, result: Result, column: str) -> Floats:
    return np.asarray(result.plan.columns[column]).reshape(len(problem.tables["parts"]), -1)


def by_part(problem: Problem, rows: Ints, columns: Mapping[str, Values], where: Floats) -> Rows:
    """These parts with these columns, and last the sites at which `where` has its units."""
    parts, sites = problem.tables["parts"], problem.tables["sites"].texts("site")

    def in_words(counts: Floats) -> str:
        held = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
        named = ", ".join(f"{sites[site]} {counts[site]:,}" for site in held[:_SITES_NAMED])
        return f"{named}, and {len(held) - _SITES_NAMED} more" if held[_SITES_NAMED:] else named

    shown = part_rows(parts, rows, columns).columns
    return Rows(shown | {"Where": [in_words(counts) for counts in where[rows]]})
