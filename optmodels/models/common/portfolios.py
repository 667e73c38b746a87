"""The search of any model's portfolio, with or without a user's additions to its master."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import MasterSource, ResultData
from optmodels.core.rows import plain as plain_value
from optmodels.core.text import listed, quoted
from optmodels.models.base import Approach, Formulate
from optmodels.models.common.proof import with_proof
from optmodels.plugins import portfolio_methods
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.pricing import MeasuredPolicies, PricedMeasures
from solvers.portfolio.problem import Method, PolicyTable
from solvers.result import ExtensionError, InfeasibleError, NotFoundError, Solution
from solvers.search.terms import Search

if TYPE_CHECKING:
    from solvers.portfolio.master.extended import ExtendedMaster


def method_of(approach: Approach) -> Method:
    return approach.own or portfolio_methods()[approach.method]


def refuse_portfolio(approach: Approach, what: str) -> None:
    """For a problem or a method that has no master."""
    if approach.needs_portfolio:
        asked = "a method of your own" if approach.own else "extend"
        raise InputError(f"{what} does not choose one policy per part, so it cannot take {asked}.")


def in_full(formulate: Formulate) -> Formulation:
    """With every measure that a model has."""
    return formulate(PricedMeasures.in_all(formulate(None).shape))


class PortfolioSearch:
    """Runs the search. `solution` has prices for the model's own limits only."""

    def __init__(
        self,
        formulate: Formulate,
        approach: Approach,
        search: Search,
        unextended: Callable[[Search], Solution[Any]] | None = None,
    ) -> None:
        """`unextended` is the model's own way to run the method, where nothing is added."""
        self._extended: ExtendedMaster | None = None
        self.solution: Solution[Any]
        self._formulate = formulate
        if approach.extend is None:
            run = unextended or partial(method_of(approach), formulate(None).portfolio())
            self.solution = run(search)
            return
        from solvers.portfolio.master import extended, routes

        plain = in_full(formulate)
        try:
            self._extended = master = extended.ExtendedMaster(formulate, plain, approach.extend)
            found: Solution[Any] = routes.solve_extended(master, method_of(approach), search)
        except ExtensionError as error:
            raise InputError(str(error)) from error.__cause__
        except InfeasibleError as proof:
            if max(proof.limits, default=0) < len(plain.limits):
                raise
            raise UnreachableError(_conflict(master, proof.limits)) from None
        except NotFoundError:
            raise SolveError(
                f"{approach.method} found no plan that meets the limits"
                + f" and {_constraints(master.names)}" * bool(master.names)
                + ", though one may exist. Loosen one"
                + (", or try column-generation with gap=0." if search.gap else ".")
            ) from None
        self._own, self._prices = found.plan.own, found.shadow_prices
        prices = None if self._prices is None else self._prices[: len(plain.limits)]
        self.solution = replace(found, plan=found.plan.policies, shadow_prices=prices)
        self._measures = plain.measured(found.plan.policies).measures

    def searched(self) -> Formulation:
        """The limits and the objective of the search, with the user's variables at their values."""
        if (master := self._extended) is None:
            return self._formulate(None)
        limits, used = master.formulation.limits, master.extension.own.matrix @ self._own
        level = limits.level - np.pad(used, (len(limits) - len(used), 0))
        return replace(master.formulation, limits=replace(limits, level=level))

    def adopt(self, plan: MeasuredPolicies) -> None:
        """Take a plan that keeps the limits of `searched` in place of the one that was found."""
        self.solution, self._measures = replace(self.solution, plan=plan), plan.measures

    def proven(self, result: ResultData, shadow_prices: Floats | None) -> ResultData:
        """The model's evaluation of the plan, with the proof and all that the user added."""
        source, master = source_of(self.solution.plan, self.solution), self._extended
        if master is None:
            return replace(with_proof(result, self.solution, shadow_prices), source=source)
        if not master.allows(self._measures, self._own):
            raise SolveError(f"The plan that {result.method} found breaks an added constraint.")
        extension, measures = master.extension, dict(result.measures)
        if extension.own.variables:
            names = (variable.name for variable in extension.own.variables)
            measures["own_variables"] = dict(zip(names, (self._own + 0.0).tolist(), strict=True))
        if master.changes_objective:
            objective = extension.objective(self._measures, self._own)
            measures["own_terms"] = objective - (result.objective or 0.0)
            result = replace(result, objective=objective)
        result = with_proof(replace(result, measures=measures), self.solution, shadow_prices)
        limits = Limits([*result.limits.each, *self._added_limits(master)])
        return replace(
            result, limits=limits, source=replace(source, extended=master, own=self._own)
        )

    def _added_limits(self, master: "ExtendedMaster") -> list[Limit]:
        """A constraint with two sides shows the one that has a price, or else the nearer."""
        extension, count = master.extension, len(master.names)
        excess = extension.excess(self._measures, self._own)
        prices = (
            np.full(count, np.nan)
            if self._prices is None
            else self._prices[len(self._prices) - count :]
        )
        limits = dict.fromkeys(master.names, Limit("", "", 0.0, None))
        for row in np.lexsort((excess, np.nan_to_num(prices))).tolist():
            sign, constraint = float(extension.sign[row]), extension.constraints[row]
            level = float(constraint.ub if sign > 0 else constraint.lb)
            price = plain_value(prices[row])
            value, name = level + sign * float(excess[row]), master.names[row]
            limits[name] = Limit(name, "constraint", value, level, sign < 0, shadow_price=price)
        return list(limits.values())


def source_of(plan: PolicyTable, solution: Solution[Any]) -> MasterSource:
    """Only the decisions are kept."""
    columns = solution.columns and PolicyTable(solution.columns.part, solution.columns.decision)
    return MasterSource(PolicyTable(plan.part, plan.decision), columns)


def _conflict(master: "ExtendedMaster", rows: tuple[int, ...]) -> str:
    own = master.master.terms.naming.limits
    limits = [quoted(own[row]) for row in rows if row < len(own)]
    added = [master.names[row - len(own)] for row in rows if row >= len(own)]
    others = f" together with the limit{'s' * (len(limits) > 1)} {listed(limits, most=5)}"
    advice = "one of them" if len({*limits, *added}) > 1 else "it"
    return f"No plan meets {_constraints(added)}{others * bool(limits)}. Relax {advice}."


def _constraints(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return f"the constraint{'s' * (len(names) > 1)} {listed(list(map(quoted, names)), most=5)}"
