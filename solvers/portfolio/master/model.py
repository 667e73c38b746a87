"""The restricted master as a Pyomo model.

    minimise    total_cost, a sum of measures
    subject to  the sum over policies of choose[part, policy]  =  1                one_policy[part]
                backorders[part]  =  the sum of its policies' backorders x choose   link.backorders
                ... and so for each other measure
                a sum of measures  <=  its level                                    limit[name]

The duals of the links are the prices at which a part's next policy is sought.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
    NonNegativeReals,
    Objective,
    Reals,
    Set,
    Suffix,
    Var,
)
from pyomo.core.expr import EqualityExpression

from evaluators.arrays import Flags, Floats, Ints
from solvers.backends.compiled import CompiledModel
from solvers.backends.linear_form import linear_sum
from solvers.backends.protocol import Backend, Effort, Outcome
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.naming import Naming, Stocks, flattened
from solvers.portfolio.pricing import COST, MeasuredPolicies


class MasterTerms(NamedTuple):
    """All that the master says before it has policies."""

    naming: Naming
    limits: LimitRows
    weights: Floats
    """In the objective, by part and measure."""
    held: Ints
    """The parts that it holds, in order. The others are constants:"""
    settled_cost: float = 0.0
    settled_use: Floats | float = 0.0


class MeasureVariables(NamedTuple):
    """Of all names, end to end. Each is `offset` + `scale` x the measure in its `cell`."""

    variables: list[Any]
    cell: Ints
    """In the flattened table by part and measure."""
    scale: Floats
    offset: Floats


class Master:
    def __init__(self, terms: MasterTerms) -> None:
        self.terms, self.width = terms, terms.weights.shape[1]
        self.model = model = ConcreteModel("master")
        with PauseGC():
            self.measures = self._add_measures()
            model.choose, model.one_policy, model.link = Var([]), Constraint([]), Block()
            self.is_used = np.zeros(len(self.measures.cell), bool)
            """Only the measures that some row or the objective has are linked for a solver."""
            self.rows = self._add_limits()
            """For each row of the portfolio its constraint, or None, and the sign between them."""
            cells = (terms.held[:, None] * self.width + np.arange(self.width)).ravel()
            cost = self._sum(cells, terms.weights.ravel()[cells], terms.settled_cost)
            model.total_cost, model.dual = Objective(expr=cost), Suffix(direction=Suffix.IMPORT)
        self.policies: MeasuredPolicies | None = None
        self.own: Sequence[Any] = []
        """The variables that are neither measures nor choices."""
        self._extra: dict[int, list[tuple[float, Any]]] = {}
        self._links: list[tuple[Any, Any]] = []
        self._is_fixed, self._is_choice = np.zeros_like(self.is_used), np.zeros(0, bool)
        self.entries = terms.limits
        """Of all the portfolio's rows."""

    def add_extra(self, stocks: Stocks) -> list[Any]:
        """Variables for the spares beyond a pricer's range, at these flattened stocks."""
        keys: Any = stocks.keys
        self.model.link.extra = Var(keys, domain=NonNegativeIntegers)
        variables = list(self.model.link.extra.values())
        for variable, part, measure, cost, room, pack in zip(
            variables,
            stocks.part,
            np.asarray(stocks.measure),
            stocks.cost,
            stocks.room,
            np.asarray(stocks.pack_size, float).tolist(),
            strict=True,
        ):
            variable.setub(int(room) if room < np.inf else None)
            self._extra.setdefault(part * self.width + measure, []).append((pack, variable))
            self._extra.setdefault(part * self.width + COST, []).append((float(cost), variable))
        return variables

    def hold(self, policies: MeasuredPolicies, *, in_full: bool = False) -> None:
        """Choose among these policies from now on. They are ordered by part, and all have some.

        Unless it is `in_full`, the model has only what a solver needs: the measures of a part with
        one policy are fixed, and those that nothing uses are not linked.
        """
        model, names, self.policies = self.model, self.terms.naming.parts, policies
        is_free = self._free_parts(policies) | in_full
        self._is_choice = is_free[policies.part]
        options = policies.take(self._is_choice)
        free, start, count = np.unique(options.part, return_index=True, return_counts=True)
        number = np.arange(len(options)) - np.repeat(start, count)
        spans = dict(zip(free.tolist(), pairwise([*start.tolist(), len(options)]), strict=True))
        with PauseGC():
            keys = list(zip(names[options.part].tolist(), number.tolist(), strict=True))
            choices = list(_replace(model, "choose", Var(keys, domain=Binary)).values())
            one_policy = _replace(model, "one_policy", Constraint(held := names[free].tolist()))
            for name, (first, end) in zip(held, spans.values(), strict=True):
                chosen = linear_sum([1] * (end - first), choices[first:end])
                one_policy[name] = EqualityExpression((chosen, 1))
            is_wanted, is_linked = self.is_used | in_full, is_free[self.measures.cell // self.width]
            self._fix(is_wanted & ~is_linked, policies)
            self._link(options.measures.T.tolist(), choices, spans, is_wanted & is_linked)

    def solve_linear(self, backend: Backend) -> float | None:
        """The LP's value, or None if it has no solution."""
        with self._relaxed():
            return CompiledModel(self.model, self._links).solve_linear(backend)

    def solve_softly(self, backend: Backend) -> float:
        """The least shares by which a mix of the policies breaks the constraints, summed."""
        with self._relaxed():
            hard = list(self.model.one_policy.values())
            return CompiledModel(self.model, self._links).solve_softly(backend, hard)

    def solve_integer(self, backend: Backend, effort: Effort, steady: bool = False) -> Outcome:
        return CompiledModel(self.model, self._links).solve_integer(backend, effort, steady)

    def prices(self) -> Floats:
        """Of the portfolio's rows, from the duals of the last LP."""
        dual = self.model.dual
        found = [0.0 if row is None else -sign * dual.get(row, 0.0) for row, sign in self.rows]
        return np.array(found, float).clip(0)

    def chosen(self, share: float = 0.5) -> Flags:
        """The policies of which the variables hold more than this share."""
        is_chosen = ~self._is_choice
        is_chosen[self._is_choice] = [choice.value > share for choice in self.model.choose.values()]
        return is_chosen

    def show(self, is_chosen: Flags, own: Floats) -> None:
        """Give all variables the values of a plan."""
        assert self.policies is not None
        variables = [*self.model.choose.values(), *self.measures.variables, *self.own]
        values = np.r_[is_chosen, self._values(self.policies.take(is_chosen)), own]
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _values(self, policies: MeasuredPolicies) -> Floats:
        """Of the measures' variables, for the parts that have one of these policies."""
        table = np.zeros(self.terms.weights.shape)
        table[policies.part] = policies.measures
        return self.measures.offset + self.measures.scale * table.ravel()[self.measures.cell]

    def _free_parts(self, policies: MeasuredPolicies) -> Flags:
        """Those with a choice; and one in each row, since Pyomo drops a row without variables."""
        count = np.bincount(policies.part, minlength=len(self.terms.weights))
        is_free, rows = count > 1, self.entries.where(count[self.entries.part] > 0)
        is_free[[policies.part[0], *(cell // self.width for cell in self._extra)]] = True
        rows = rows.where(rows.coefficient != 0)
        lacking = rows.where(rows.sum_by_row(is_free[rows.part].astype(float))[rows.row] == 0)
        is_free[lacking.part[np.unique(lacking.row, return_index=True)[1]]] = True
        return is_free

    def _fix(self, which: Flags, policies: MeasuredPolicies) -> None:
        variables, values = self.measures.variables, self._values(policies).tolist()
        for each in np.flatnonzero(self._is_fixed & ~which).tolist():
            variables[each].unfix()
        for each in np.flatnonzero(which & ~self._is_fixed).tolist():
            variables[each].fix(values[each], skip_validation=True)
        self._is_fixed = which

    def _add_measures(self) -> MeasureVariables:
        model, measures = self.model, self.terms.naming.measures
        tables = [flattened(measure.keys, measure[2:], self.terms.held) for measure in measures]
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

    def _add_limits(self) -> list[tuple[Any, float]]:
        terms, limits = self.terms, self.terms.limits
        limits = limits.where(np.isin(limits.part, terms.held) & (limits.coefficient != 0))
        order = np.argsort(limits.row, kind="stable")
        start = np.searchsorted(limits.row[order], np.arange(len(limits) + 1))
        cell = (limits.part * self.width + limits.measure)[order]
        coefficient = limits.coefficient[order]
        settled, names = (limits.sign * terms.settled_use).tolist(), _distinct(terms.naming.limits)
        filled = np.flatnonzero(np.diff(start)).tolist()
        self.model.limit = Constraint([names[row] for row in filled])
        rows: list[tuple[Any, float]] = [(None, 1.0)] * len(limits)
        for row in filled:
            entries, level = slice(start[row], start[row + 1]), float(limits.level[row])
            used = self._sum(cell[entries], coefficient[entries], settled[row])
            self.model.limit[names[row]] = (
                used >= level if limits.is_minimum[row] else used <= level
            )
            rows[row] = self.model.limit[names[row]], limits.sign[row]
        return rows

    def _sum(self, cells: Ints, coefficients: Floats, constant: float) -> Any:
        """Of these measures, in the variables that stand for them."""
        cells, coefficients = cells[coefficients != 0], coefficients[coefficients != 0]
        which = self._stands_for[np.searchsorted(self._cells, cells)]
        self.is_used[which] = True
        coefficients = coefficients / self.measures.scale[which]
        variables = [self.measures.variables[each] for each in which.tolist()]
        constant -= float(coefficients @ self.measures.offset[which])
        return linear_sum(coefficients.tolist(), variables, constant)

    def _link(
        self,
        by_measure: list[list[float]],
        choices: list[Any],
        spans: dict[int, tuple[int, int]],
        wanted: Flags,
    ) -> None:
        measures, which = self.measures, np.flatnonzero(wanted)
        variables = [measures.variables[each] for each in which.tolist()]
        self._links, links = [], {}
        for name, *_ in self.terms.naming.measures:
            family = self.model.component(name)
            links[id(family)] = _replace(self.model.link, name, Constraint(family.index_set()))
        columns = (column[which].tolist() for column in measures[1:])
        for variable, cell, scale, offset in zip(variables, *columns, strict=True):
            part, measure = divmod(cell, self.width)
            first, end = spans[part]
            amounts = [offset + scale * amount for amount in by_measure[measure][first:end]]
            extra = self._extra.get(cell, ())
            value = linear_sum(
                amounts + [scale * step for step, _ in extra],
                choices[first:end] + [spares for _, spares in extra],
            )
            link = links[id(variable.parent_component())].add(
                variable.index(), EqualityExpression((variable, value))
            )
            self._links.append((variable, link))

    @contextmanager
    def _relaxed(self) -> Iterator[None]:
        whole = [variable for variable in self.own if variable.is_integer()]
        self.model.choose.domain = NonNegativeReals
        try:
            with restored(whole):
                for variable in whole:
                    variable.domain, variable.bounds = Reals, variable.bounds
                yield
        finally:
            self.model.choose.domain = Binary


@contextmanager
def restored(variables: Sequence[Any]) -> Iterator[None]:
    """Afterwards their domains and bounds are as they were."""
    before = [(variable.domain, variable.bounds) for variable in variables]
    try:
        yield
    finally:
        for variable, (domain, bounds) in zip(variables, before, strict=True):
            variable.domain, variable.bounds = domain, bounds


def _replace(block: Any, name: str, component: Any) -> Any:
    if block.component(name) is not None:
        block.del_component(name)
    block.add_component(name, component)
    return component


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that comes again is numbered."""
    taken: dict[str, None] = {}
    for name in names:
        free, count = name, 1
        while free in taken:
            free = f"{name} {(count := count + 1)}"
        taken[free] = None
    return list(taken)
