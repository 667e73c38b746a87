"""Branch and price, for a portfolio with shared variables or with many constraints of a user's.

A node bounds the whole variables, and column generation solves its LP. Where that LP has a fraction
of one, the node is split. Otherwise the solver gets the node's integer master, over ever longer
lists of the policies of least reduced cost. A plan with any other policy costs at least the
Lagrangian plus that policy's reduced cost, so each such pass proves a bound.

Plans also come from fixing all variables, which leaves a portfolio for the usual method.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Floats
from solvers.portfolio.column_generation import ColumnGenerator, Relaxation
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.incumbent import SOLVER_ERROR, Incumbent
from solvers.portfolio.integer_master import IntegerMaster, shortlist
from solvers.portfolio.problem import Policies, Portfolio
from solvers.portfolio.rounds import Rounds
from solvers.portfolio.variables import SharedVariables
from solvers.result import InfeasibleError, NotFoundError, Solution
from solvers.search.anytime import improvement
from solvers.search.effort import GROWTH, LARGEST_PASS
from solvers.search.meter import Meter
from solvers.search.terms import Deadline, Search

MOST_SIDE_ROWS = 40
"""With more constraints of a user's, the beam search and our own proof are slower than a solver."""
INTEGRALITY = 1e-7
"""A value this near to a whole number is one."""
PASS_POLICIES, PASS_NODES = 300, 200
"""In a pass of size 1 the solver gets so many policies beside the LP's, and so many nodes."""
WORK, PLANLESS_WORK = 5.0, 150.0
"""The budget of the tree search, and the further budget while there is no plan."""
NODE_WORK, PASS_PARTS = 0.02, 25
"""A node's LP costs so much of it. One unit is a pass of size 1 on so many parts."""
MOST_NODES = 5000


@dataclass
class _Node:
    variables: SharedVariables
    lower_bound: float = -math.inf
    relaxation: Relaxation | None = None
    size: int = 1
    """The size of its next pass, or 0 if no pass can gain anything."""


class BranchAndPrice:
    """`solve_fixed` is the method for a portfolio without variables."""

    def __init__(
        self,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        solve_fixed: Callable[[Portfolio, Rounds, Search], Solution[Policies]],
    ) -> None:
        assert portfolio.variables is not None
        self._portfolio, self._rounds, self._search = portfolio, rounds, search
        self._solve_fixed = solve_fixed
        self._incumbent = Incumbent(portfolio, search)
        self._generator = ColumnGenerator(portfolio, rounds, search, self._incumbent.record_round)
        self._root = _Node(portfolio.variables)
        self._nodes = [self._root]
        self._tried: set[bytes] = set()
        self._conflict_rows: set[int] = set()
        """The rows that have left some node without a plan."""

    def solve(self, closes_gap: bool = True) -> Solution[Policies]:
        """Unless it `closes_gap`, the search ends with a plan of the root's columns, if any."""
        search, incumbent, root = self._search, self._incumbent, self._root
        incumbent.set_step("initial duals")
        root.relaxation = relaxation = self._generator.solve()
        root.lower_bound = incumbent.rounded_up(relaxation.value)
        incumbent.record_relaxation(relaxation)
        self._generator.on_round = lambda *_: None  # Other nodes bound only themselves.
        self._rounds.cheapest(relaxation.prices)
        incumbent.columns = generated = self._rounds.generated(10 * len(self._portfolio))
        if closes_gap:
            whole, values = root.variables.whole, relaxation.values
            with improvement(search, "The search for a first plan"):
                self._try_values(np.where(whole, np.ceil(values - INTEGRALITY), values), search.gap)
        else:
            master = IntegerMaster(self._portfolio, generated, incumbent, search)
            master.solve(search.gap, search.effort.portfolio.solver_nodes if search.gap else None)
        if closes_gap or incumbent.plan is None:
            for gap in dict.fromkeys([search.bounded().gap, search.gap]):
                with improvement(search, "The search for a better plan"):
                    self._close_gap(gap)
        if incumbent.plan is None and all(node.lower_bound == math.inf for node in self._nodes):
            raise InfeasibleError(tuple(sorted(self._conflict_rows)))
        return incumbent.solution()

    def _close_gap(self, gap: float) -> None:
        """Work on the node of the least bound, until the gap is closed or the effort is spent."""
        incumbent = self._incumbent
        if not incumbent.is_within(gap) and self._root.size == len(self._nodes) == 1:
            self._solve_integer_master(self._root, gap)
        work = WORK if gap else math.inf
        weight = min(len(self._portfolio) / PASS_PARTS, 1.5)
        while not (incumbent.is_within(gap) or self._search.deadline.passed()):
            cost = incumbent.cost
            cutoff = cost - (gap + SOLVER_ERROR) * abs(cost) if cost < math.inf else cost
            unsettled = [node for node in self._nodes if node.size and node.lower_bound < cutoff]
            if not unsettled:
                break
            node = min(unsettled, key=lambda node: node.lower_bound)
            if work > 0 and len(self._nodes) < MOST_NODES and self._branch(node):
                continue
            work -= NODE_WORK if node.relaxation is None else weight * node.size
            if work < (0 if cost < math.inf else -PLANLESS_WORK):
                break
            if node.relaxation is None:
                self._solve_lp(node)
            else:
                self._solve_integer_master(node, gap)
        if incumbent.values is not None:
            self._try_values(incumbent.values, gap)

    def _solve_lp(self, node: _Node) -> None:
        """Solve the node's LP."""
        self._rounds.meter = Meter(self._search.deadline)
        self._incumbent.set_step("branching", uses_solver=True)
        try:
            node.relaxation = self._generator.solve(node.variables)
        except InfeasibleError as proof:
            self._conflict_rows.update(proof.limits)
            self._raise_bound(node, math.inf)
        else:
            self._raise_bound(node, node.relaxation.value)

    def _branch(self, node: _Node) -> bool:
        """Branch on the fraction that costs most to round, and say whether there was one."""
        if node.relaxation is None:
            return False
        values, variables = node.relaxation.values, node.variables
        off = np.abs(values - values.round()) * variables.is_branched
        if off.max(initial=0) < INTEGRALITY:
            return False
        cost = np.abs(variables.cost) * variables.is_branched
        stake = off * (off >= INTEGRALITY) * (cost + (cost.mean() or 1.0) / 100)
        at = np.arange(len(off)) == stake.argmax()
        up = variables.between(np.where(at, np.ceil(values), variables.lower), variables.upper)
        down = variables.between(variables.lower, np.where(at, np.floor(values), variables.upper))
        self._nodes = [other for other in self._nodes if other is not node]
        self._nodes += [_Node(up, node.lower_bound), _Node(down, node.lower_bound)]
        return True

    def _solve_integer_master(self, node: _Node, gap: float) -> None:
        """Give the solver the node's integer master."""
        assert node.relaxation is not None
        search, incumbent, size, node.size = self._search, self._incumbent, node.size, 0
        self._rounds.meter = Meter(search.deadline)
        portfolio = replace(self._portfolio, variables=node.variables)
        listing = Enumeration(portfolio, self._rounds, node.relaxation.prices)
        listed = shortlist(listing, incumbent.cost, size * PASS_POLICIES, search)
        master = IntegerMaster(portfolio, listed.policies, incumbent, search)
        outcome = master.solve(gap, size * PASS_NODES)
        least = math.inf if outcome.status == "infeasible" else outcome.bound
        if least is not None:
            self._raise_bound(node, min(least, listed.lower_bound))
        if node.lower_bound == incumbent.cost == math.inf:
            self._conflict_rows.update(master.conflict().limits)
        is_short = listed.is_truncated or outcome.status == "stopped" or gap > search.gap
        if is_short and size < LARGEST_PASS:
            node.size = size * GROWTH

    def _try_values(self, values: Floats, gap: float) -> None:
        """Fix the variables at these values, and choose the policies for them."""
        incumbent, variables = self._incumbent, self._root.variables
        if incumbent.is_within(gap) or (values + 0.0).tobytes() in self._tried:
            return
        self._tried.add((values + 0.0).tobytes())
        if self._portfolio.side_rows.sum() <= MOST_SIDE_ROWS:
            self._search_fixed(values)
        elif variables.is_branched.any():
            bounds = np.where(variables.is_branched, values, [variables.lower, variables.upper])
            with suppress(InfeasibleError):
                fixed = variables.between(*bounds)
                self._solve_integer_master(
                    _Node(fixed, relaxation=self._generator.solve(fixed)), gap
                )

    def _search_fixed(self, values: Floats) -> None:
        def keep(found: Solution[Policies]) -> None:
            self._incumbent.consider(found.plan, values)

        assert self._root.relaxation is not None
        duals, portfolio = self._root.relaxation.prices.limits, self._portfolio.with_values(values)
        if portfolio.guess is not None:
            portfolio = replace(portfolio, guess=np.where(duals > 0, duals, portfolio.guess / 100))
        self._incumbent.set_step("fixed variables", uses_solver=True)
        self._rounds.meter = Meter(Deadline())
        search = replace(self._search.aside().bounded(), keep=keep)
        with suppress(InfeasibleError, NotFoundError):
            keep(self._solve_fixed(portfolio, self._rounds, search))

    def _raise_bound(self, node: _Node, bound: float) -> None:
        incumbent = self._incumbent
        node.lower_bound = max(node.lower_bound, incumbent.rounded_up(bound))
        least = min(each.lower_bound for each in self._nodes)
        if incumbent.plan is not None:
            error = SOLVER_ERROR * abs(incumbent.cost) + self._portfolio.noise
            least = incumbent.cost if least >= incumbent.cost - error else least
        if least < math.inf:
            incumbent.raise_bound(least)
