"""A master that a user has extended, with the formulation that prices it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from evaluators.arrays import Flags, Floats
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.master.extension import SOLVER_TOLERANCE, extended, extra_spares, least_value
from solvers.portfolio.master.model import Master, MasterTerms, restored
from solvers.portfolio.pricing import PricedMeasures
from solvers.portfolio.problem import PolicyTable, Prices

ADDED_SHARE = 0.1
"""A first guess at what an added row is worth, as a share of all limits."""


class ExtendedPlan(NamedTuple):
    policies: PolicyTable
    own: Floats
    """The values of the user's variables."""


class ExtendedMaster:
    """A master that a user's function has extended, and the formulation that prices it."""

    def __init__(
        self,
        formulate: Callable[[PricedMeasures], Formulation],
        plain: Formulation,
        extend: Callable[[Any], object],
    ) -> None:
        """`plain` names all measures. `formulate` gives pricers that take prices on some."""
        assert plain.naming is not None
        weights = plain.weights()
        terms = MasterTerms(plain.naming, plain.limits, weights, np.arange(len(weights)))
        with PauseGC():
            self.master = master = Master(terms)
            self.extension = extension = extended(master, extend)
        self._base = base = formulate(extension.interest(weights))
        assert base.naming is not None and base.naming.stocks is not None  # noqa: PT018
        self.stocks, self.extra = extra_spares(master, extension, base.naming.stocks)
        stocks = base.naming.stocks
        self.stock_cells = stocks.part * master.width + stocks.measure
        """The measures that are whole numbers."""
        master.own = [*extension.own.variables, *self.extra.variables]
        master.rows += zip(extension.constraints, extension.sign.tolist(), strict=True)
        self.names = [row.index() if _is_bound(row) else row.name for row in extension.constraints]
        """Of the added rows."""
        has_terms = extension.own.cost.any() or extension.constant
        self.changes_objective = bool(has_terms or np.any(weights != extension.weights))
        self.cost_step = 0.0 if self.changes_objective else base.cost_step
        self.formulation = self.with_rows(np.ones(len(self.names), bool), extension.weights)
        master.entries = self.formulation.limits
        self._own = extension.own
        self.lock = threading.Lock()
        """Is held while a search works on the model, which may be after its deadline."""

    def with_rows(self, kept: Flags, weights: Floats) -> Formulation:
        """With only these of the added rows."""
        base, rows = self._base, self.extension.rows
        rows = rows.where(kept[rows.row])
        rows = replace(
            rows,
            level=rows.level[kept],
            is_minimum=rows.is_minimum[kept],
            row=(np.cumsum(kept) - 1)[rows.row],
        )
        guess = None
        if base.guess is not None:
            worth = ADDED_SHARE * float(base.guess @ base.limits.level)
            guess = np.r_[base.guess, worth / np.where(rows.level != 0, np.abs(rows.level), np.inf)]
        part, measure = np.nonzero(weights)
        objective = LimitRows.over(
            measure, np.zeros(1), 0 * part, weights[part, measure], part=part
        )
        naming = base.naming and base.naming.with_limits(list(compress(self.names, kept)))
        changed: dict[str, Any] = {"guess": guess, "objective": objective, "naming": naming}
        return replace(base, limits=base.limits + rows, cost_step=self.cost_step, **changed)

    def own_value(self, prices: Prices) -> float:
        """What the Lagrangian has beside the policies and the levels."""
        variables = least_value(self._own, prices) + least_value(self.extra, prices)
        return variables + prices.cost * self.extension.constant

    @contextmanager
    def narrowed(self, lower: Floats, upper: Floats) -> Iterator[None]:
        """With these bounds on the user's variables, in the model and in the Lagrangian."""
        own = self.extension.own
        changed = np.flatnonzero((lower != own.lower) | (upper != own.upper)).tolist()
        with restored([own.variables[each] for each in changed]):
            for each in changed:
                own.variables[each].bounds = float(lower[each]), float(upper[each])
            self._own = own._replace(lower=lower, upper=upper)
            try:
                yield
            finally:
                self._own = own

    def allows(self, measures: Floats, own: Floats) -> bool:
        is_broken, stated = self.extension.excess(measures, own) > 0, self.extension.own
        nearest = np.where(stated.whole, own.round(), own).clip(stated.lower, stated.upper)
        is_inside = np.allclose(own, nearest, rtol=SOLVER_TOLERANCE, atol=SOLVER_TOLERANCE)
        return self._base.limits.allows(measures) and is_inside and not is_broken.any()


def _is_bound(row: Any) -> bool:
    return bool(row.parent_component().name == "link.bounds")
