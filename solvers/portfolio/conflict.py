"""How far one limit must give, where several cannot hold together."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.problem import Prices
from solvers.result import InfeasibleError, NoPlanError
from solvers.search.terms import Search

MOST_TRIED, MOST_SHOWN = 8, 3
GAP = 1e-3


class Give(NamedTuple):
    row: int
    value: float
    """The nearest that a plan was found to come to the row's level."""
    keeps_all: bool
    """That plan keeps all other limits, and not only those of the conflict."""


class Conflict(NamedTuple):
    rows: tuple[int, ...]
    gives: list[Give]


def conflict_of(formulation: Formulation, rows: tuple[int, ...], search: Search) -> Conflict:
    """From rows that no plan meets together. Each ceiling in turn is minimised under the others.

    One that is not needed for the conflict is dropped from it.
    """
    limits, search = formulation.limits, replace(search.aside(), gap=GAP)
    each, gives = np.arange(len(limits)), list[Give]()
    for row in [row for row in rows if not limits.is_floor[row]][:MOST_TRIED]:
        if row not in rows or len(gives) == MOST_SHOWN or search.deadline.passed():
            continue
        with suppress(InfeasibleError, NoPlanError):
            gives.append(Give(row, _least(formulation, row, each != row, search), True))
            continue
        try:
            others = np.isin(each, rows) & (each != row)
            gives.append(Give(row, _least(formulation, row, others, search), False))
        except InfeasibleError as proof:
            rows = proof.limits or rows
        except NoPlanError:
            continue
    if len(rows) == 1 and limits.is_floor[rows[0]]:
        portfolio = formulation.portfolio()
        most = -portfolio.used(portfolio.cheapest(Prices(1.0 * (each == rows[0]), cost=0.0)))
        gives = [Give(rows[0], float(most[rows[0]]), False)]
    return Conflict(rows, [give for give in gives if give.row in rows])


def _least(formulation: Formulation, row: int, kept: Flags, search: Search) -> float:
    limits = formulation.limits
    own, scale = limits.where(limits.row == row), limits.level[row] or 1.0
    objective = replace(own, coefficient=own.coefficient / scale)
    nearest = Formulation(
        formulation.pricers, limits.only(kept), objective=objective, naming=formulation.naming
    )
    return METHODS[DEFAULT_METHOD](nearest.portfolio(), search).objective * float(scale)
