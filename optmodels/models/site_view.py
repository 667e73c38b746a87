"""Stock by part and site, as people are shown it."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.files.findings import listed
from optmodels.models.part_view import part_rows
from optmodels.problem import Problem
from optmodels.result import Result
from optmodels.rows import Rows, Values

_SITES_NAMED = 8


def plan_grid(problem: Problem, result: Result, column: str) -> Floats:
    return np.asarray(result.plan.columns[column]).reshape(len(problem.tables["parts"]), -1)


def by_part(problem: Problem, rows: Ints, columns: Mapping[str, Values], where: Floats) -> Rows:
    """These parts with these columns, and last the sites at which `where` has its units."""
    parts, sites = problem.tables["parts"], problem.tables["sites"].texts("site")

    def in_words(counts: Floats) -> str:
        phrases: list[str] = []
        for count in sorted(set(counts.tolist()) - {0}, reverse=True):
            names = sites[counts == count].tolist()
            places = listed(names, most=_SITES_NAMED)
            each = len(names) > 1
            if len(names) > 2 and count == counts.min():
                places, each = "every other site" if phrases else "every site", False
            phrases.append(f"{count:,} {'each ' * each}at {places}")
        return "; ".join(phrases)

    shown = part_rows(parts, rows, columns).columns
    return Rows(shown | {"Where": [in_words(counts) for counts in where[rows]]})
