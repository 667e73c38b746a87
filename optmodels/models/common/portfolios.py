"""The search of any model's portfolio, with or without a user's additions to its master."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import MasterSource, ResultData, with_totals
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
    from solvers.portfolio.extension.problem import ExtendedProblem

MOST_NAMED_ROWS = 3


def method_of(approach: Approach) -> Method:
    return approach.own or portfolio_methods()[approach.method]


def refuse_portfolio(approach: Approach, what: str) -> None:
    """Refuse `extend` and a user's method, for a problem or a method that has no master."""
    if approach.needs_portfolio:
        asked = "a method of your own" if approach.own else "extend"
        raise InputError(f"{what} does not choose one policy per part, so it cannot take {asked}.")


def in_full(formulate: Formulate) -> Formulation:
    """The formulation with every measure that a model has."""
    return formulate(PricedMeasures.in_all(formulate(None).shape))


class PortfolioSearch:
    """Runs the search. `solution` has shadow prices for the model's own limits only."""

    def __init__(
        self,
        formulate: Formulate,
        approach: Approach,
        search: Search,
        unextended: Callable[[Search], Solution[Any]] | None = None,
    ) -> None:
        """`unextended` is the model's own way to run the method, where nothing is added."""
        self._extended: ExtendedProblem | None = None
        self.solution: Solution[Any]
        self._formulate = formulate
        if approach.extend is None:
            run = unextended or partial(method_of(approach), formulate(None).portfolio())
            self.solution = run(search)
            return
        from solvers.portfolio.extension import problem, solving  # They load Pyomo.

        plain = in_full(formulate)
        try:
            self._extended = extended = problem.ExtendedProblem(formulate, plain, approach.extend)
            found: Solution[Any] = solving.solve_extended(extended, method_of(approach), search)
        except ExtensionError as error:
            raise InputError(str(error)) from error.__cause__
        except InfeasibleError as proof:
            with_rules = isinstance(proof, solving.RulesConflictError)
            if max(proof.limits, default=0) < len(plain.limits) and not with_rules:
                raise
            raise UnreachableError(_conflict(extended, proof.limits, with_rules)) from None
        except NotFoundError:
            added = _constraints(extended, range(len(extended.extension.rows)))
            raise SolveError(
                f"{approach.method} found no plan that meets the limits"
                + f" and {added}" * bool(extended.extension.names)
                + ", though one may exist. Loosen one"
                + (", or try column-generation with gap=0." if search.gap else ".")
            ) from None
        assert found.variables is not None
        self._values, self._duals = found.variables, found.shadow_prices
        duals = None if self._duals is None else self._duals[: len(plain.limits)]
        self.solution = replace(found, shadow_prices=duals)
        self._measures = plain.measured(found.plan).measures

    def searched(self) -> Formulation:
        """The limits and the objective of the search, with the user's variables at their values."""
        if (master := self._extended) is None:
            return self._formulate(None)
        limits, used = master.formulation.limits, master.extension.variables.matrix @ self._values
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
        if not master.allows(self._measures, self._values):
            raise SolveError(f"The plan that {result.method} found breaks an added constraint.")
        extension = master.extension
        if names := extension.variables.names:
            values = dict(zip(names, (self._values + 0.0).tolist(), strict=True))
            result = with_totals(result, own_variables=values)
        if master.changes_objective:
            objective = extension.objective(self._measures, self._values)
            result = with_totals(result, own_terms=objective - (result.objective or 0.0))
            result = replace(result, objective=objective)
        result = with_proof(result, self.solution, shadow_prices)
        limits = Limits([*result.limits.each, *self._added_limits(master)])
        return replace(
            result, limits=limits, source=replace(source, extended=master, own=self._values)
        )

    def _added_limits(self, master: "ExtendedProblem") -> list[Limit]:
        """A constraint with two sides shows the one that has a dual, or else the nearer."""
        extension, count = master.extension, len(master.extension.rows)
        excess, duals = extension.excess(self._measures, self._values), np.full(count, np.nan)
        if self._duals is not None:
            duals = self._duals[len(self._duals) - count :]
        limits = dict.fromkeys(extension.names, Limit("", "", 0.0, None))
        for row in np.lexsort((excess, np.nan_to_num(duals))).tolist():
            sign, constraint = float(extension.sign[row]), extension.constraints[row]
            level = float(constraint.ub if sign > 0 else constraint.lb)
            dual = plain_value(duals[row])
            value, name = level + sign * float(excess[row]), extension.names[row]
            limits[name] = Limit(name, "constraint", value, level, sign < 0, shadow_price=dual)
        return list(limits.values())


def source_of(plan: PolicyTable, solution: Solution[Any]) -> MasterSource:
    """What the result's master is made from. Only the policies' decisions are kept."""
    columns = solution.columns and PolicyTable(solution.columns.part, solution.columns.decision)
    return MasterSource(PolicyTable(plan.part, plan.decision), columns)


def _conflict(extended: "ExtendedProblem", rows: tuple[int, ...], with_rules: bool) -> str:
    """Name the constraints and the limits of these rows, and the rules if they play a part."""
    names = extended.master.naming.limits
    limits = [quoted(names[row]) for row in rows if row < len(names)]
    added = [row - len(names) for row in rows if row >= len(names)]
    rules = np.flatnonzero(extended.localisation.is_rule & with_rules).tolist()
    sentence = f"No plan meets {_constraints(extended, added or rules)}"
    if limits:
        sentence += f" together with the limit{'s' * (len(limits) > 1)} {listed(limits, most=5)}"
    if added and rules:
        sentence += f", given {_constraints(extended, rules)} on single parts"
    is_one = len({*limits, *(extended.extension.names[row] for row in added or rules)}) == 1
    return f"{sentence}. Relax {'it' if is_one else 'one of them'}."


def _constraints(extended: "ExtendedProblem", rows: Iterable[int]) -> str:
    """More than a few rows of one indexed constraint go by that constraint's name."""
    families: dict[str, dict[str, None]] = {}
    for row in rows:
        name = extended.extension.names[row]
        families.setdefault(name.partition("[")[0], {})[name] = None
    names = [
        quoted(name)
        for family, members in families.items()
        for name in (members if len(members) <= MOST_NAMED_ROWS else [family])
    ]
    return f"the constraint{'s' * (len(names) > 1)} {listed(names, most=5)}"
