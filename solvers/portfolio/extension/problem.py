"""A problem that a user has extended, and the portfolios that stand for it."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.branching import MOST_SIDE_ROWS
from solvers.portfolio.extension.localising import Localisation
from solvers.portfolio.extension.reading import read_extension
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.master.measures import MeasureModel
from solvers.portfolio.naming import Stocks, flattened
from solvers.portfolio.pricers.local_rules import LocalRules, PartRules
from solvers.portfolio.pricing import COST, PricedMeasures
from solvers.portfolio.problem import Portfolio
from solvers.portfolio.variables import SOLVER_TOLERANCE, ExtraStock, SharedVariables

ADDED_SHARE = 0.1
"""A first guess at what an added row is worth, as a share of all limits."""
MOST_BRANCHED = 60
"""If there are more whole variables that parts share, they are left to the solver."""


class ExtendedProblem:
    """Calls the user's function on the master, and formulates what it has added."""

    def __init__(
        self,
        formulate: Callable[[PricedMeasures], Formulation],
        plain: Formulation,
        extend: Callable[[Any], object],
    ) -> None:
        """`plain` names all measures. `formulate` gives pricers that take duals on some of them."""
        weights = plain.weights()
        with PauseGC():
            self.master = MeasureModel(plain)
            self.extension = extension = read_extension(self.master, extend)
        self.master.rows += zip(extension.constraints, extension.sign.tolist(), strict=True)
        self._base = base = formulate(extension.priced_measures(weights))
        assert base.naming is not None and base.naming.stocks is not None  # noqa: PT018
        self.stocks = base.naming.stocks
        self.localisation = Localisation(extension)
        self.tops, self._extra_matrix, self._extra_cost = self._extra_stock()
        has_terms = extension.variables.cost.any() or extension.constant
        self.changes_objective = bool(has_terms or np.any(weights != extension.weights))
        self.formulation = self._formulation(extension.rows, extension.weights, extension.names)
        """All limits and added rows, without the terms of the user's variables."""

    @property
    def shared_rows(self) -> Ints:
        """The rows of the formulation that are no rules, and so stay in a localised portfolio."""
        return np.flatnonzero(
            np.r_[np.ones(len(self._base.limits), bool), ~self.localisation.is_rule]
        )

    def portfolio(self) -> Portfolio:
        """The portfolio with all added rows and variables in the master."""
        extension = self.extension
        is_row, is_shared = (
            np.ones(len(extension.rows), bool),
            np.ones(len(extension.variables), bool),
        )
        return self._portfolio(self.formulation, extension.constant, is_row, is_shared)

    def localised(self) -> tuple[Portfolio, PartRules]:
        """The portfolio whose pricers keep the rules, and those rules."""
        local, pricers, first = self.localisation, [], 0
        rules, is_row = local.part_rules(self.tops), ~local.is_rule
        for pricer in self._base.pricers:
            parts = slice(first, first := first + pricer.shape[0])
            own = PartRules._make(each[parts] for each in rules)
            pricers.append(LocalRules(pricer, own, bool(rules.has_either_sign.any())))
        weights, constant = local.objective()
        names = list(compress(self.extension.names, is_row))
        formulation = self._formulation(local.rows().take(is_row), weights, names)
        formulation = replace(formulation, pricers=pricers)
        return self._portfolio(formulation, constant, is_row, ~local.is_local), rules

    def allows(self, measures: Floats, values: Floats) -> bool:
        """Whether a plan's measures and the user's variables meet all limits and constraints."""
        stated = self.extension.variables
        nearest = np.where(stated.whole, values.round(), values).clip(stated.lower, stated.upper)
        is_inside = np.allclose(values, nearest, rtol=SOLVER_TOLERANCE, atol=SOLVER_TOLERANCE)
        is_broken = self.extension.excess(measures, values) > 0
        return self._base.limits.allows(measures) and is_inside and not is_broken.any()

    def _formulation(self, rows: LimitRows, weights: Floats, names: list[str]) -> Formulation:
        base, guess = self._base, None
        if base.guess is not None:
            worth = ADDED_SHARE * float(base.guess @ base.limits.level)
            size = np.abs(rows.level)
            np.maximum.at(size, rows.row, np.abs(rows.coefficient) * (rows.level == 0)[rows.row])
            guess = np.r_[base.guess, worth / np.where(size > 0, size, np.inf)]
        part, measure = np.nonzero(weights)
        return replace(
            base,
            limits=base.limits + rows,
            guess=guess,
            cost_step=0.0 if self.changes_objective else base.cost_step,
            objective=LimitRows.over(
                measure, np.zeros(1), 0 * part, weights[part, measure], part=part
            ),
            naming=base.naming and base.naming.with_limits(names),
        )

    def _portfolio(
        self, formulation: Formulation, constant: float, is_row: Flags, is_shared: Flags
    ) -> Portfolio:
        """With these of the added rows and of the user's variables, and the extra stock that those
        rows or the objective may want."""
        own, tops, first = self.extension.variables, self.tops, len(self._base.limits)
        extra = self._extra_matrix[is_row]
        is_wanted = ((extra < 0).sum(axis=0) > 0) | (self._extra_cost < 0)
        count, packs = int(is_shared.sum()), int(is_wanted.sum())
        has_least = not (count or packs) and np.all(formulation.weights() >= 0)
        portfolio = replace(
            formulation.portfolio(),
            fixed_cost=constant,
            least_cost=constant if has_least else -math.inf,
        )
        has_many = is_row.sum() > MOST_SIDE_ROWS
        if not (count or packs or has_many):
            return portfolio
        added = sparse.hstack([own.matrix[is_row][:, is_shared], extra[:, is_wanted]])
        is_branched = (own.whole & ~self.localisation.is_of_one_part)[is_shared]
        columns = tops.part, tops.position, tops.pack_size, tops.most
        places = (np.asarray(each)[is_wanted] for each in columns)
        variables = SharedVariables(
            names=[*compress(own.names, is_shared), *(f"extra {n}" for n in range(packs))],
            matrix=sparse.vstack([sparse.csr_array((first, count + packs)), added], format="csr"),
            cost=np.r_[own.cost[is_shared], self._extra_cost[is_wanted]],
            lower=np.r_[own.lower[is_shared], np.zeros(packs)],
            upper=np.r_[own.upper[is_shared], tops.room[is_wanted]],
            whole=np.r_[own.whole[is_shared], np.ones(packs, bool)],
            is_branched=np.r_[
                is_branched & (is_branched.sum() <= MOST_BRANCHED), np.zeros(packs, bool)
            ],
            extra_stock=ExtraStock(count + np.arange(packs), *places) if packs else None,
        )
        side_rows = variables.rows | (has_many & (np.arange(len(portfolio.limits)) >= first))
        return replace(portfolio, variables=variables, side_rows=side_rows)

    def _extra_stock(self) -> tuple[Stocks, Any, Floats]:
        """The stocks of which some row or the objective may want more than any demand does, with
        what one more pack adds to each added row and to the objective."""
        keys, *columns = flattened(self.stocks.keys, self.stocks[1:], self.master.parts)
        part, measure, _, cost, _, room, pack = columns
        rows, weights, each = self.extension.rows, self.extension.weights, np.arange(len(part))
        width = weights.shape[1]
        cells = np.r_[part * width + measure, part * width + COST], np.r_[each, each]
        effect = sparse.csr_array((np.r_[pack, cost], cells), (weights.size, len(each)))
        by_cell = rows.coefficient, (rows.row, rows.part * width + rows.measure)
        matrix = sparse.csr_array(by_cell, (len(rows), weights.size)) @ effect
        priced = weights.ravel() @ effect
        wanted = np.flatnonzero((((matrix < 0).sum(axis=0) > 0) | (priced < 0)) & (room > 0))
        index: Any = [keys[place] for place in wanted.tolist()]
        tops = Stocks(index, *(column[wanted] for column in columns))
        if len(wanted):
            self.master.add_extra_stock(tops)
        return tops, matrix[:, wanted].tocsr(), priced[wanted]
