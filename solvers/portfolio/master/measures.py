"""The master written in measures, which is the form that a modeller extends and reads.

    minimise    total_cost, a sum of measures
    subject to  limit[name]:           a sum of measures  <=  its level
                one_policy[part]:      the sum over policies of choose[part, policy]  =  1
                link.backorders[part]: backorders[part]  =  the sum of its policies' x choose
                                       ... and so for each other measure

`model.py` is this program with the links substituted away. The duals of the links are those at
which a part's next policy is sought.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    NonNegativeIntegers,
    Objective,
    Set,
    Suffix,
    Var,
)
from pyomo.core.expr import EqualityExpression

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.linear_form import LinearForm, linear_sum
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.naming import Stocks, distinct_names, flattened
from solvers.portfolio.pricing import COST, MeasuredPolicies


class MeasureVariables(NamedTuple):
    """The variables of all names, end to end. Each is `offset` + `scale` x a measure."""

    variables: list[Any]
    cell: Ints
    """That measure's place in the flattened table by part and measure."""
    scale: Floats
    offset: Floats


class MeasureModel:
    """It starts without policies: with the measures, the limits and the objective."""

    def __init__(self, formulation: Formulation, constant: MeasuredPolicies | None = None) -> None:
        """The parts that have a `constant` policy get no variables."""
        assert formulation.naming is not None
        self.naming, self.shape = formulation.naming, formulation.shape
        self.width, weights, table = self.shape[1], formulation.weights(), np.zeros(self.shape)
        self.parts = np.arange(self.shape[0])
        if constant is not None:
            self.parts = np.setdiff1d(self.parts, constant.part)
            table[constant.part] = constant.measures
        self.model = model = ConcreteModel("master")
        self._extra: dict[int, list[tuple[float, Any]]] = {}
        with PauseGC():
            self.measures = self._add_measures()
            model.choose, model.one_policy, model.link = Var([]), Constraint([]), Block()
            self.rows = self._add_limits(formulation, formulation.limits.values(table))
            """For each row of the portfolio, its constraint or None, and the sign between them."""
            cells = (self.parts[:, None] * self.width + np.arange(self.width)).ravel()
            cost = self._sum(cells, weights.ravel()[cells], float((weights * table).sum()))
            # A solver that was asked for duals would refuse the integer program.
            model.total_cost, model.dual = Objective(expr=cost), Suffix(direction=Suffix.LOCAL)

    def add_extra_stock(self, stocks: Stocks) -> list[Any]:
        """Add variables for the packs beyond a pricer's range, at these flattened stocks."""
        keys: Any = stocks.keys
        self.model.link.extra = Var(keys, domain=NonNegativeIntegers, initialize=0)
        variables = list(self.model.link.extra.values())
        columns = stocks.part, stocks.measure, stocks.cost, stocks.room, stocks.pack_size
        for variable, part, measure, cost, room, pack in zip(
            variables, *(np.asarray(column).tolist() for column in columns), strict=True
        ):
            variable.setub(int(room) if room < np.inf else None)
            self._extra.setdefault(part * self.width + measure, []).append((pack, variable))
            self._extra.setdefault(part * self.width + COST, []).append((cost, variable))
        return variables

    def add_policies(self, policies: MeasuredPolicies, is_chosen: Flags, duals: Floats) -> None:
        """Give the model these policies, ordered by part, with the values of those that are chosen,
        and with all duals that follow from those of the portfolio's rows."""
        model, (variables, cell, scale, offset) = self.model, self.measures
        start = np.searchsorted(policies.part, np.arange(self.shape[0] + 1))
        number = np.arange(len(policies)) - start[policies.part]
        keys = list(zip(self.naming.parts[policies.part].tolist(), number.tolist(), strict=True))
        names, spans = self.naming.parts[self.parts].tolist(), list(pairwise(start.tolist()))
        with PauseGC():
            chosen = dict(zip(keys, (1 * is_chosen).tolist(), strict=True))
            _replace(model, "choose", Var(keys, domain=Binary, initialize=chosen))
            _replace(model, "one_policy", Constraint(names))
            for name, *_ in self.naming.measures:
                _replace(model.link, name, Constraint(model.component(name).index_set()))
            link_duals = self._set_row_duals(duals)
            links = self._add_links(policies.measures.T.tolist(), spans)
            model.dual.update(zip(links, link_duals.tolist(), strict=True))

            by_measure = np.bincount(cell, link_duals * scale, np.prod(self.shape))
            value = policies.value(by_measure.astype(float).reshape(self.shape))
            least = np.minimum.reduceat(value, start[self.parts])
            least += np.bincount(cell // self.width, link_duals * offset)[self.parts]
            choices = list(model.choose.values())
            for name, part, dual in zip(names, self.parts.tolist(), least.tolist(), strict=True):
                own = choices[slice(*spans[part])]
                model.one_policy[name] = EqualityExpression((linear_sum([1] * len(own), own), 1))
                model.dual[model.one_policy[name]] = dual

        table = np.zeros(self.shape)
        table[policies.part[is_chosen]] = policies.measures[is_chosen]
        values = offset + scale * table.ravel()[cell]
        for variable, amount in zip(variables, values.tolist(), strict=True):
            variable.set_value(amount, skip_validation=True)
        model.policies = dict(zip(keys, map(tuple, policies.decision.tolist()), strict=True))

    def _set_row_duals(self, duals: Floats) -> Floats:
        """Return each link's dual: its measure's reduced cost under the other constraints."""
        suffix, form = self.model.dual, LinearForm.of(self.model)
        suffix.clear()
        for (constraint, sign), dual in zip(self.rows, duals.tolist(), strict=True):
            if constraint is not None:
                suffix[constraint] = suffix.get(constraint, 0.0) - sign * dual
        is_first = np.diff([id(each) for each in form.constraints], prepend=0) != 0
        by_row = np.array([suffix.get(each, 0.0) for each in form.constraints]) * is_first
        reduced = form.cost - (by_row * form.sign) @ form.matrix
        return np.append(reduced, 0.0)[form.columns_of(self.measures.variables)]

    def _add_links(self, by_measure: list[list[float]], spans: list[tuple[int, int]]) -> list[Any]:
        choices, links = list(self.model.choose.values()), []
        variables, *columns = self.measures
        for variable, cell, scale, offset in zip(
            variables, *(column.tolist() for column in columns), strict=True
        ):
            part, measure = divmod(cell, self.width)
            own, extra = slice(*spans[part]), self._extra.get(cell, ())
            value = linear_sum(
                [offset + scale * amount for amount in by_measure[measure][own]]
                + [scale * step for step, _ in extra],
                choices[own] + [packs for _, packs in extra],
            )
            family = self.model.link.component(variable.parent_component().local_name)
            links.append(family.add(variable.index(), EqualityExpression((variable, value))))
        return links

    def _add_measures(self) -> MeasureVariables:
        model, measures = self.model, self.naming.measures
        tables = [flattened(measure.keys, measure[2:], self.parts) for measure in measures]
        index = [key for keys, *_ in tables for key in keys]
        parts = list(dict.fromkeys(key[0] if isinstance(key, tuple) else key for key in index))
        model.parts = Set(initialize=parts)
        if sites := list(dict.fromkeys(key[1] for key in index if isinstance(key, tuple))):
            model.sites = Set(initialize=sites)
        variables = []
        for measure, (keys, *_) in zip(measures, tables, strict=True):
            model.add_component(measure.name, Var(model.parts if keys == parts else keys))
            variables += model.component(measure.name).values()
        part, column, scale, offset = (np.concatenate([t[k] for t in tables]) for k in range(1, 5))
        found = MeasureVariables(variables, part * self.width + column, scale, offset)
        usable = np.flatnonzero(scale)
        self._cells, first = np.unique(found.cell[usable], return_index=True)
        self._stands_for = usable[first]
        return found

    def _add_limits(self, formulation: Formulation, constant: Floats) -> list[tuple[Any, float]]:
        limits, names = formulation.limits, distinct_names(self.naming.limits)
        limits = limits.where(np.isin(limits.part, self.parts) & (limits.coefficient != 0))
        order = np.argsort(limits.row, kind="stable")
        start = np.searchsorted(limits.row[order], np.arange(len(limits) + 1))
        cell = (limits.part * self.width + limits.measure)[order]
        coefficient = limits.coefficient[order]
        filled = np.flatnonzero(np.diff(start)).tolist()
        self.model.limit = limit = Constraint([names[row] for row in filled])
        rows: list[tuple[Any, float]] = [(None, 1.0)] * len(limits)
        for row in filled:
            entries, level = slice(start[row], start[row + 1]), float(limits.level[row])
            used = self._sum(cell[entries], coefficient[entries], float(constant[row]))
            limit[names[row]] = used >= level if limits.is_minimum[row] else used <= level
            rows[row] = limit[names[row]], float(limits.sign[row])
        return rows

    def _sum(self, cells: Ints, coefficients: Floats, constant: float) -> Any:
        """A weighted sum of these measures, written in the variables that stand for them."""
        cells, coefficients = cells[coefficients != 0], coefficients[coefficients != 0]
        which = self._stands_for[np.searchsorted(self._cells, cells)]
        coefficients = coefficients / self.measures.scale[which]
        variables = [self.measures.variables[each] for each in which.tolist()]
        constant -= float(coefficients @ self.measures.offset[which])
        return linear_sum(coefficients.tolist(), variables, constant)


def _replace(block: Any, name: str, component: Any) -> None:
    if block.component(name) is not None:
        block.del_component(name)
    block.add_component(name, component)
