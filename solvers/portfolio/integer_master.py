"""The restricted master as an integer program, which the configured solver solves."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags
from solvers.backends.protocol import Effort, Outcome
from solvers.portfolio.columns import Columns, MasterSolution
from solvers.portfolio.core import Core, dual_change_needed
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.infeasibility import irreducible
from solvers.portfolio.problem import NO_LIMIT, Policies, Portfolio
from solvers.result import InfeasibleError
from solvers.search.meter import Meter
from solvers.search.terms import Search

STEP = "integer master"
CONFLICT_NODES = 2000


class IntegerMaster:
    """The master over these policies, of which each part has at least one.

    The incumbent's plan joins them, and is the solver's start where the variables' bounds allow it.
    """

    def __init__(
        self, portfolio: Portfolio, policies: Policies, incumbent: Incumbent, search: Search
    ) -> None:
        self._portfolio, self._incumbent, self._search = portfolio, incumbent, search
        self._policies = Policies.joined([policies, *filter(None, [incumbent.plan])]).distinct()
        part, self._is_start = self._policies.part, None
        if (plan := incumbent.plan) is not None:
            self._is_start = (self._policies.decision == plan.decision[part]).all(axis=1)
        self._columns = Columns(part, self._policies.cost, portfolio.rows[part], self._policies.use)

    def solve(self, gap: float, nodes: int | None) -> Outcome:
        """Offer the solver's plan to the incumbent. `gap` is a share of the lower bound.

        The outcome has a bound only under shared variables. Elsewhere our own proof follows, and
        the program is rounded so that the plan is the same on every processor.
        """
        incumbent, variables = self._incumbent, self._portfolio.variables
        Meter(self._search.deadline).charge()
        if caveat := getattr(self._search.backend, "caveat", None):
            self._search.warn(caveat)
        gap *= abs(incumbent.lower_bound) if math.isfinite(incumbent.lower_bound) else 0.0
        incumbent.set_step(STEP, uses_solver=True)
        outcome, mix = self._solved(self._portfolio, self._columns, gap, nodes)
        if mix is not None and not self._offer(mix) and variables and variables.extra_stock:
            self._repair(mix, gap, nodes)
        incumbent.report()
        if outcome.bound is None:
            return outcome
        return replace(outcome, bound=outcome.bound + self._portfolio.fixed_cost)

    def _repair(self, mix: MasterSolution, gap: float, nodes: int | None) -> None:
        """Seek a plan near a solution whose extra stock has failed when it was evaluated.

        The master takes extra stock to change only the stock and its cost, which is true only on
        top of the largest stock offered. So try with those stocks at that, and then with no extra.
        """
        variables, policies = self._portfolio.variables, self._policies
        assert variables is not None and variables.extra_stock is not None  # noqa: PT018
        extra, count = variables.extra_stock, len(self._portfolio)
        for is_used in (mix.values[extra.variable] > 0.5, np.zeros(len(extra.part), bool)):
            least = np.zeros((count, policies.decision.shape[1]), np.int64)
            least[extra.part, extra.position] = extra.largest_offered * is_used
            is_kept = np.asarray((policies.decision >= least[policies.part]).all(axis=1))
            if len(np.unique(policies.part[is_kept])) < count:
                continue
            upper = variables.upper.copy()
            upper[extra.variable[~is_used]] = 0.0
            portfolio = replace(
                self._portfolio, variables=variables.between(variables.lower, upper)
            )
            master = IntegerMaster(portfolio, policies.take(is_kept), self._incumbent, self._search)
            if (found := master._solved(portfolio, master._columns, gap, nodes)[1]) is not None:
                master._offer(found)

    def conflict(self) -> InfeasibleError:
        """Given that this master has no solution, the error that names the rows to blame."""
        portfolio, columns = self._portfolio, self._columns

        def is_infeasible(rows: Flags) -> bool:
            kept = columns._replace(rows=np.where(rows[columns.rows], columns.rows, NO_LIMIT))
            found = self._solved(with_rows(portfolio, rows), kept, 1e300, CONFLICT_NODES)[0]
            return found.status == "infeasible"

        rows = np.ones(len(portfolio.limits), bool)
        return irreducible(rows, range(len(rows)), is_infeasible)

    def _solved(
        self, portfolio: Portfolio, columns: Columns, gap: float, nodes: int | None
    ) -> tuple[Outcome, MasterSolution | None]:
        from solvers.portfolio.master.model import Master  # It loads Pyomo.

        deadline, variables, start = self._search.deadline, portfolio.variables, None
        values = np.zeros(0) if self._incumbent.values is None else self._incumbent.values
        if self._is_start is not None and (
            variables is None or np.all((variables.lower <= values) & (values <= variables.upper))
        ):
            start = self._is_start, values
        effort = Effort(gap, nodes, deadline.remaining(), deadline.passed)
        master = Master(portfolio, columns)
        return master.solve_integer(self._search.backend, effort, start, variables is None)

    def _offer(self, mix: MasterSolution) -> bool:
        values = None if self._portfolio.variables is None else mix.values
        return self._incumbent.consider(self._policies.take(mix.weights > 0.5), values)


def with_rows(portfolio: Portfolio, rows: Flags) -> Portfolio:
    """For a master whose columns have only these rows: the other limits are 0 and empty."""
    variables = portfolio.variables
    if variables is not None:
        variables = replace(variables, matrix=(variables.matrix * rows[:, None]).tocsr())
    return replace(portfolio, limits=portfolio.limits * rows, variables=variables)


def undecided_columns(core: Core, incumbent: Incumbent, most: int) -> Policies:
    """Each part's best policy, and of those that could improve the incumbent, the so many that the
    least change in the duals would make best."""
    knapsack = core.knapsack
    is_open = knapsack.reduced < incumbent.cost - core.value
    is_open[knapsack.start[:-1]] = False
    options = np.flatnonzero(is_open)
    options = options[np.argsort(dual_change_needed(knapsack)[options], kind="stable")[:most]]
    return Policies.joined([core.best, core.options.take(options)])


class Shortlist(NamedTuple):
    policies: Policies
    lower_bound: float
    """No plan with any other policy costs less."""
    is_truncated: bool
    """A longer list would have more."""


def shortlist(listing: Enumeration, below: float, most: int, search: Search) -> Shortlist:
    """Of the policies that could be in a plan below this cost: those that the LP mixes, and so many
    more of least reduced cost."""
    prices, rows, cheapest = listing.prices, listing.portfolio.rows, listing.cheapest
    wanted = max(below - listing.lower_bound, 0.0)
    meter = Meter(search.deadline, 4 * (len(rows) + most))
    listed, reach = listing.within(wanted, search.effort.portfolio.longest_list, meter)
    generated = listing.rounds.generated(len(listing.portfolio.limits) + 4 * most)
    policies = Policies.joined([listed, generated]).distinct()

    value = prices.value(policies, rows)
    least = prices.value(cheapest.policies, rows)[policies.part]
    is_kept = policies.among(generated) & (value <= least + 1e-6 * np.abs(least))
    is_kept |= policies.among(cheapest.policies)
    reduced = value - cheapest.floor[policies.part]
    others = np.flatnonzero(~is_kept & (reduced <= wanted))
    others = others[np.argsort(reduced[others], kind="stable")]
    is_kept[others[:most]] = True
    left_out = max(float(reduced[others[most:]].min(initial=math.inf)), 0.0)
    is_truncated = left_out < wanted or (reach < wanted and not listed.among(generated).all())
    return Shortlist(
        policies.take(is_kept), listing.lower_bound + min(reach, left_out), is_truncated
    )
