"""Where limits conflict, find how far one must be relaxed for the others to hold."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.problem import Policies, Prices
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Search

MOST_TRIED, MOST_SHOWN = 8, 3
GAP, LAST_PASS, PROOF_LIST = 1e-3, 4, 60
"""Stock is free in these searches, so policies tie by the thousand, and lists must be short."""


class Give(NamedTuple):
    """A level to which one limit could be relaxed."""

    row: int
    value: float
    """The nearest that a plan was found to come to the row's level."""
    keeps_all: bool
    """That plan keeps all other limits, and not only those of the conflict."""


class Conflict(NamedTuple):
    rows: tuple[int, ...]
    gives: list[Give]


def conflict_of(
    formulation: Formulation, rows: tuple[int, ...], assumed: Collection[int], search: Search
) -> Conflict:
    """Explain rows that no plan meets. `assumed` are those by which presolve bounded the stocks.

    Each <= row in turn is minimised under the others. One that is not needed is dropped.
    """
    limits, search = formulation.limits, _brief(search)
    each, gives = np.arange(len(limits)), list[Give]()
    if assumed:
        rows = tuple(sorted({*rows, *assumed}))
        try:
            with suppress(NoPlanError):
                METHODS[DEFAULT_METHOD](formulation.portfolio(), search)
        except InfeasibleError as proof:
            rows = proof.limits or rows
    for row in [row for row in rows if not limits.is_minimum[row]][:MOST_TRIED]:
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
    if len(rows) == 1 and limits.is_minimum[rows[0]]:
        portfolio = formulation.portfolio()
        most = -portfolio.used(portfolio.cheapest(Prices(1.0 * (each == rows[0]), cost=0.0)))
        gives = [Give(rows[0], float(most[rows[0]]), False)]
    return Conflict(rows, [give for give in gives if give.row in rows])


def nearest_plan(formulation: Formulation, rows: Flags, search: Search) -> Policies:
    """The plan that keeps all other limits, and has the least sum of these rows' values, each
    as a share of its level."""
    return _nearest(formulation, rows, ~rows, _brief(search)).plan


def _brief(search: Search) -> Search:
    brief = replace(search.effort.portfolio, last_pass=LAST_PASS, proof_list=PROOF_LIST)
    effort = replace(search.effort, portfolio=replace(brief, longest_list=LAST_PASS * PROOF_LIST))
    return replace(search.aside(), gap=GAP, effort=effort)


def _least(formulation: Formulation, row: int, kept: Flags, search: Search) -> float:
    limits = formulation.limits
    found = _nearest(formulation, np.arange(len(limits)) == row, kept, search)
    return found.objective * float(limits.level[row] or 1.0)


def _nearest(
    formulation: Formulation, rows: Flags, kept: Flags, search: Search
) -> Solution[Policies]:
    limits = formulation.limits
    own, scale = limits.where(rows[limits.row]), np.where(limits.level != 0, limits.level, 1.0)
    objective = replace(own, coefficient=own.coefficient / scale[own.row])
    nearest = replace(
        formulation, limits=limits.only(kept), guess=None, cost_step=0.0, objective=objective
    )
    return METHODS[DEFAULT_METHOD](nearest.portfolio(), search)
