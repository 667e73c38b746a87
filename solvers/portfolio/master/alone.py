"""Column generation on a user's own model, which the solver then finishes alone.

The solver is given the policies of least reduced cost, in ever larger passes. A plan with any other
policy costs at least the Lagrangian plus that policy's reduced cost, so each pass proves a bound.
Where the LP has fractions of the user's whole variables, it first branches on those, and generates
columns anew in each branch.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from solvers.backends.protocol import Outcome
from solvers.portfolio.column_generation import Relaxation
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.initial_prices import first_prices
from solvers.portfolio.master.extended import ExtendedMaster, ExtendedPlan
from solvers.portfolio.master.generation import MasterGeneration
from solvers.portfolio.master.rules import Rules
from solvers.portfolio.master.shortlist import shortlist
from solvers.portfolio.master.whole_numbers import refute_in_whole_numbers
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.pricing import MeasuredPolicies
from solvers.portfolio.problem import PolicyTable, Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import Bound, InfeasibleError, NotFoundError, Solution, within_gap
from solvers.search.anytime import Best, improvement
from solvers.search.meter import Meter
from solvers.search.terms import PricingRound, Progress, Search

BOUND_ERROR = 1e-9
"""The share by which a bound that rests on a solver's duals or on its proof may be off."""
WHOLE = 1e-7
"""A value this near to a whole number is one."""


@dataclass
class _Branch:
    lower: Floats
    upper: Floats
    """Of the user's variables."""
    floor: float = -math.inf
    prices: Prices | None = None
    """Those of its LP, once that is solved."""
    mix: Floats | None = None
    """The user's variables in that LP's solution."""
    size: int = 1
    """Of its next pass; 0 if no pass can gain anything."""


class SolverAlone:
    def __init__(
        self,
        problem: ExtendedMaster,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        best: Best[ExtendedPlan],
    ) -> None:
        self._problem, self._portfolio, self._rounds = problem, portfolio, rounds
        self._search, self._effort, self._best = search, search.effort.portfolio, best
        rounds.meter = Meter(search.deadline)
        self._generation = MasterGeneration(
            problem.master, portfolio, rounds, search, problem.own_value
        )
        own = problem.extension.own
        self._branches = [_Branch(own.lower, own.upper)]
        self._rules = Rules(problem, portfolio)
        self._is_branched = own.whole & ~self._rules.is_of_one_part
        self._is_branched &= self._is_branched.sum() <= self._effort.most_branched
        is_few = len(problem.names) <= self._effort.most_added_rows
        self._has_few_rows = is_few and bool(np.all(problem.extension.weights >= 0))
        self._tried: set[bytes] = set()
        self._is_proven, self._count = True, count()
        self._blamed: set[int] = set()
        """The rows that have left some branch without a plan."""
        self._relaxation: Relaxation | None = None

    def solve(self, start: Solution[Any] | None, closes_gap: bool) -> Solution[ExtendedPlan]:
        """Unless it `closes_gap`, it ends with its first plan from the LP's policies."""
        search, effort = self._search, self._effort
        self._start(start)
        if self._best.solution is None:
            refute_in_whole_numbers(self._problem, search)
        if not closes_gap:
            gap = effort.milp_gap if search.gap else 0.0
            self._choose(self._generation.policies, gap, effort.milp_nodes)
        if closes_gap or self._best.solution is None:
            for gap in dict.fromkeys([search.bounded().gap, search.gap]):
                with improvement(search, "The search for a better plan"):
                    self._close_gap(gap)
        if self._floor == math.inf and self._best.solution is None:
            raise InfeasibleError(tuple(sorted(self._blamed)))
        if self._best.solution is None:
            Meter(search.deadline).charge()
            raise NotFoundError
        return self._best.solution

    @property
    def _cost(self) -> float:
        return math.inf if self._best.solution is None else self._best.solution.objective

    @property
    def _floor(self) -> float:
        return min(branch.floor for branch in self._branches)

    def _start(self, start: Solution[Any] | None) -> None:
        """The whole problem's LP. A first plan is sought as soon as that has a solution."""
        generation, rounds, effort = self._generation, self._rounds, self._effort
        root, prices = self._branches[0], first_prices(self._portfolio)
        if start is not None and start.shadow_prices is not None:
            prices = np.nan_to_num(start.shadow_prices)
        self._learn(root, found := rounds.price(Prices(prices)), None)
        generation.add(rounds.cheapest(found.prices).policies)
        for policies in filter(None, () if start is None else (start.plan, start.columns)):
            generation.add(policies)
        if self._best.solution is None:
            generation.solve(partial(self._learn, root), 1)
            with improvement(self._search, "The search for a first plan"):
                self._choose(generation.mixed(), effort.milp_gap, effort.solver_nodes)
        self._relaxation = self._relax(root)
        self._announce()

    def _close_gap(self, gap: float) -> None:
        """Work on the branch of the least bound, until the gap is closed or the effort is spent."""
        effort, root = self._effort, self._branches[0]
        if self._has_few_rows and root.mix is not None:
            rounded = np.ceil(root.mix - WHOLE)
            self._hold(np.where(self._problem.extension.own.whole, rounded, root.mix), gap)
        if not self._is_within(gap) and root.size == len(self._branches) == 1:
            self._pass(root, gap)
        work = effort.solver_work if gap else math.inf
        weight = min(len(self._portfolio) / effort.solver_parts, 1.5)
        while not (self._is_within(gap) or self._search.deadline.passed()):
            cost = self._cost
            cutoff = cost - (gap + BOUND_ERROR) * abs(cost) if cost < math.inf else cost
            unsettled = [each for each in self._branches if each.size and each.floor < cutoff]
            if not unsettled:
                break
            branch = min(unsettled, key=lambda each: each.floor)
            may_split = work > 0 and len(self._branches) < effort.most_branches
            if branch.prices is not None and may_split and self._split(branch):
                continue
            work -= effort.branch_work if branch.prices is None else weight * branch.size
            if work < (0 if cost < math.inf else -effort.planless_work):
                break
            if branch.prices is None:
                self._price(branch)
            else:
                self._pass(branch, gap)
        if (found := self._best.solution) is not None:
            self._hold(found.plan.own, gap)

    def _hold(self, values: Floats, gap: float) -> None:
        """Hold the user's variables at these values, and choose the policies anew.

        If that leaves only a few rows, our own search does better than a solver.
        """
        problem, own = self._problem, self._problem.extension.own
        if not own.variables or self._is_within(gap) or values.tobytes() in self._tried:
            return
        self._tried.add(values.tobytes())
        if self._has_few_rows:
            limits = self._portfolio.limits.copy()
            limits[len(limits) - len(problem.names) :] -= own.matrix @ values
            rows, terms = replace(self._portfolio, limits=limits), self._search.aside().bounded()
            with suppress(InfeasibleError, NotFoundError):
                self._keep(METHODS[DEFAULT_METHOD](rows, terms).plan, values)
        elif self._is_branched.any():
            lower, upper = np.where(self._is_branched, values, [own.lower, own.upper])
            self._price(held := _Branch(lower, upper))
            if held.size:
                self._pass(held, gap)

    def _relax(self, branch: _Branch) -> Relaxation:
        solved = self._generation.solve(partial(self._learn, branch), self._effort.masters)
        branch.prices = solved.prices
        branch.mix = np.array([each.value for each in self._problem.extension.own.variables], float)
        return solved

    def _price(self, branch: _Branch) -> None:
        try:
            with self._problem.narrowed(branch.lower, branch.upper):
                self._relax(branch)
        except InfeasibleError as proof:
            self._blamed.update(proof.limits)
            branch.floor, branch.size = math.inf, 0
        except NotFoundError:
            branch.size = 0
        self._announce()

    def _split(self, branch: _Branch) -> bool:
        """On the fraction that costs most to round. Says whether there was one."""
        assert branch.mix is not None
        off = np.abs(branch.mix - branch.mix.round()) * self._is_branched
        if off.max(initial=0) < WHOLE:
            return False
        cost = np.abs(self._problem.extension.own.cost)
        stake = off * (off >= WHOLE) * (cost + (cost.mean() or 1.0) / 100)
        at = np.arange(len(off)) == stake.argmax()
        below = np.where(at, np.floor(branch.mix), branch.upper)
        above = np.where(at, np.ceil(branch.mix), branch.lower)
        self._branches = [each for each in self._branches if each is not branch]
        self._branches += [
            _Branch(above, branch.upper, branch.floor),
            _Branch(branch.lower, below, branch.floor),
        ]
        return True

    def _pass(self, branch: _Branch, gap: float) -> None:
        assert branch.prices is not None
        effort, size, branch.size = self._effort, branch.size, 0
        with self._problem.narrowed(branch.lower, branch.upper):
            prices, most = branch.prices, size * effort.solver_policies
            listing = Enumeration(
                self._portfolio, self._rounds, prices, self._problem.own_value(prices)
            )
            listed = shortlist(
                listing, self._generation, self._rules.by_part, self._cost, most, self._search
            )
            outcome = self._choose(listed.policies, gap, size * effort.solver_nodes)
            least = math.inf if outcome.status == "infeasible" else outcome.bound
            if least is not None and self._is_proven:
                self._raise_floor(branch, min(least, listed.floor))
            if branch.floor == self._cost == math.inf:
                self._blamed.update(self._conflict(self._generation.policies))
        is_short = listed.is_cut or outcome.status == "stopped" or gap > self._search.gap
        if is_short and size < effort.largest_pass:
            branch.size = size * effort.growth
        self._announce()

    def _choose(self, policies: MeasuredPolicies | None, gap: float, nodes: int) -> Outcome:
        """Keep the solver's plan. One that leans on extra spares may fail when it is evaluated."""
        generation, extra = self._generation, self._problem.extra.variables
        gap *= abs(self._floor) if math.isfinite(self._floor) else 0.0
        outcome = generation.finish(gap, nodes, steady=False, among=policies)
        if outcome.values is not None and not self._keep_chosen() and extra:
            extra[0].parent_component().fix(0)
            try:
                if generation.finish(gap, nodes, steady=False, among=policies).values is not None:
                    self._keep_chosen()
            finally:
                extra[0].parent_component().unfix()
        return outcome

    def _keep_chosen(self) -> bool:
        problem, chosen = self._problem, self._generation.chosen()
        own, extra = (
            np.array([variable.value for variable in each.variables], float)
            for each in (problem.extension.own, problem.extra)
        )
        decision = chosen.decision.copy()
        spares = extra.round().astype(np.int64) * problem.stocks.pack_size
        decision[problem.stocks.part, problem.stocks.position] += spares
        return self._keep(PolicyTable(chosen.part, decision), own)

    def _keep(self, plan: PolicyTable, own: Floats) -> bool:
        problem = self._problem
        measures = problem.formulation.measured(plan).measures
        if not problem.allows(measures, own):
            return False
        self._best.keep(
            Solution(ExtendedPlan(plan, own), problem.extension.objective(measures, own))
        )
        self._announce()
        return True

    def _conflict(self, policies: MeasuredPolicies) -> tuple[int, ...]:
        """Rows that no whole plan meets together. Each constraint is left out in turn."""
        rows = [each for each, _ in self._problem.master.rows]
        components = [each for each in rows if each is not None]
        if len(components) > self._effort.most_added_rows:
            components = [each.parent_component() for each in components]
        dropped, nodes = [], self._effort.milp_nodes
        try:
            for component in {id(each): each for each in components}.values():
                component.deactivate()
                dropped.append(component)
                outcome = self._generation.finish(1e300, nodes, steady=False, among=policies)
                if outcome.status != "infeasible":
                    dropped.pop().activate()
            return tuple(row for row, each in enumerate(rows) if each is not None and each.active)
        finally:
            for component in dropped:
                component.activate()

    def _learn(self, branch: _Branch, found: Round, master: float | None) -> None:
        self._is_proven &= found.is_proven
        self._raise_floor(branch, self._generation.lagrangian(found))
        master = master if self._relaxation is None else None
        self._announce(PricingRound(next(self._count), master, self._rounds.columns))

    def _raise_floor(self, branch: _Branch, floor: float) -> None:
        if math.isfinite(floor) and (step := self._problem.cost_step):
            floor = max(floor, math.ceil(floor / step * (1 - 100 * BOUND_ERROR)) * step)
        branch.floor = max(branch.floor, floor)

    def _is_within(self, gap: float) -> bool:
        found = self._best.solution
        return found is not None and within_gap(found.objective, self._bound(found), gap)

    def _bound(self, found: Solution[ExtendedPlan]) -> float:
        error = BOUND_ERROR * abs(found.objective) + self._portfolio.noise
        return found.objective if found.objective - self._floor <= error else self._floor

    def _announce(self, priced: PricingRound | None = None) -> None:
        found, solved = self._best.solution, self._relaxation
        floor = self._floor if found is None else self._bound(found)
        bound = Bound(floor) if self._is_proven and math.isfinite(floor) else None
        stage = "pricing" if solved is None else "closing the gap"
        cost = None if found is None else found.objective
        self._search.report(Progress(stage, cost, bound, round=priced))
        if found is None:
            return
        found = replace(found, columns=self._generation.policies, noise=self._portfolio.noise)
        if solved is not None and solved.converged:
            lp_bound = solved.value if self._is_proven and math.isfinite(solved.value) else None
            found = replace(found, lp_bound=lp_bound, shadow_prices=solved.prices.limits)
        self._best.keep(found.bounded_by(bound))
