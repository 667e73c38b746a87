"""Column generation as in the paper: one convexity row for each part, and a policy a column."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.backends.protocol import UNBOUNDED, Effort, Outcome
from solvers.portfolio.column_generation import TOLERANCE, Relaxation
from solvers.portfolio.formulation import FormulatedPortfolio, LimitPricer
from solvers.portfolio.infeasibility import refute
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.master.model import Master, MasterTerms
from solvers.portfolio.naming import NamedMeasure, Naming
from solvers.portfolio.pricing import COST, MeasuredPolicies
from solvers.portfolio.problem import NO_LIMIT, Policies, PolicyTable, Portfolio, Prices
from solvers.portfolio.rounds import Round, Rounds
from solvers.result import NoPlanError, NotFoundError
from solvers.search.meter import Meter
from solvers.search.terms import Search

BREACH = 1e-7
"""Rows that must be broken by less than this share are not taken for infeasible."""


class MasterGeneration:
    """Keeps a master's policies, and solves it as an LP and as an integer program."""

    def __init__(
        self,
        master: Master,
        portfolio: Portfolio,
        rounds: Rounds,
        search: Search,
        own_value: Callable[[Prices], float] = lambda prices: 0.0,
    ) -> None:
        """`own_value` is what the master's own variables add to the Lagrangian."""
        self.master, self._portfolio, self._rounds = master, portfolio, rounds
        self._search, self._own_value = search, own_value
        none = np.zeros(0, np.int64)
        self.policies = MeasuredPolicies(none, none[:, None], np.zeros((0, master.width)))
        self._is_named = _naming_of(portfolio) is not None

    def add(self, policies: PolicyTable) -> bool:
        """Those of the master's parts. Says whether any is new."""
        offered = policies.take(np.isin(policies.part, self.master.terms.held)).distinct()
        if self.policies:
            offered = offered.take(~offered.among(self.policies))
        if not len(offered):
            return False
        if self._is_named:
            measures = self._rounds.measured(offered)
        else:
            assert isinstance(offered, Policies)
            measures = np.column_stack([offered.cost, offered.use])
        new = MeasuredPolicies(offered.part, offered.decision, measures)
        self.policies = MeasuredPolicies.joined([*filter(None, [self.policies]), new]).distinct()
        return True

    def solve(self, on_round: Callable[[Round, float], None], most: int) -> Relaxation:
        """Price and re-solve until no policy improves the master, for at most so many rounds.

        `on_round` is told each round, and the value of the master whose duals it priced.
        """
        best = Relaxation(Prices(np.zeros(len(self._portfolio.limits))), -math.inf, False)
        for _ in range(most):
            value = self._feasible_value()
            found = self._rounds.price(Prices(self.master.prices()))
            on_round(found, value)
            lagrangian, tolerance = self.lagrangian(found), TOLERANCE * abs(value)
            if lagrangian >= best.value - tolerance:
                best = Relaxation(found.prices, lagrangian, False)
            offered = found.cost.sum() + found.prices.limits @ found.used - found.floor
            is_solved = value - lagrangian - offered <= tolerance + self._portfolio.noise
            if is_solved or not self.add(self._rounds.cheapest(found.prices).policies):
                return replace(best, converged=True)
        return best

    def lagrangian(self, found: Round) -> float:
        return found.lagrangian(self._portfolio.limits) + self._own_value(found.prices)

    def finish(
        self, gap: float, nodes: int | None, *, steady: bool, among: MeasuredPolicies | None = None
    ) -> Outcome:
        """The integer program, on all policies or `among` some. Its plan is then `chosen`."""
        search, deadline = self._search, self._search.deadline
        self._update(among)
        if caveat := getattr(search.backend, "caveat", None):
            search.warn(caveat)
        effort = Effort(gap, nodes, deadline.remaining(), deadline.passed)
        return self.master.solve_integer(search.backend, effort, steady)

    def chosen(self) -> Policies:
        assert self.master.policies is not None
        return self.with_uses(self.master.policies.take(self.master.chosen()))

    def mixed(self) -> MeasuredPolicies:
        """The policies that the last LP's solution has a share of."""
        assert self.master.policies is not None
        return self.master.policies.take(self.master.chosen(1e-9))

    def with_uses(self, held: MeasuredPolicies) -> Policies:
        if not self._is_named:
            return Policies(held.part, held.decision, held.measures[:, COST], held.measures[:, 1:])
        blocks: Any = self._portfolio.blocks
        pieces = map(LimitPricer.with_uses, blocks, held.by_block(self._portfolio.block_start))
        return replace(Policies.joined(list(pieces)), part=held.part)

    def _feasible_value(self) -> float:
        """Until a mix of the policies meets all rows, new ones are sought whatever they cost."""
        for _ in range(self._search.effort.portfolio.masters):
            self._update()
            failure = NoPlanError(UNBOUNDED)
            try:
                if (value := self.master.solve_linear(self._search.backend)) is not None:
                    return value
            except NoPlanError as error:  # A solver may fail on an LP that has no solution.
                failure = error
            if not self.master.solve_softly(self._search.backend):
                raise failure
            found = self._rounds.price(Prices(self.master.prices(), cost=0.0))
            offered = self._rounds.cheapest(found.prices).policies
            if found.is_proven:
                refute(self._portfolio, self._rounds, found, self._own_value, BREACH)
            if not self.add(offered):
                break
        raise NotFoundError("No mix of the policies that were found meets all limits together.")

    def _update(self, policies: MeasuredPolicies | None = None) -> None:
        Meter(self._search.deadline).charge()
        if (held := policies or self.policies) and self.master.policies is not held:
            self.master.hold(held)


def generation_for(
    portfolio: Portfolio, rounds: Rounds, search: Search, settled: Policies | None = None
) -> MasterGeneration:
    """On a new master, which holds all parts but those whose policies are `settled`."""
    terms = _naming_of(portfolio) or _by_use(portfolio)
    if settled is not None:
        held = np.setdiff1d(terms.held, settled.part, assume_unique=True)
        cost, use = float(settled.cost.sum()), portfolio.used(settled)
        terms = terms._replace(held=held, settled_cost=cost, settled_use=use)
    return MasterGeneration(Master(terms), portfolio, rounds, search)


def _naming_of(portfolio: Portfolio) -> MasterTerms | None:
    """None for a portfolio that someone has built without a model, or on pricers of their own."""
    formulation = portfolio.formulation if isinstance(portfolio, FormulatedPortfolio) else None
    are_ours = all(isinstance(block, LimitPricer) for block in portfolio.blocks)
    if formulation is None or formulation.naming is None or not are_ours:
        return None
    limits = replace(formulation.limits, level=formulation.limits.sign * portfolio.limits)
    return MasterTerms(formulation.naming, limits, formulation.weights(), np.arange(len(portfolio)))


def _by_use(portfolio: Portfolio) -> MasterTerms:
    """Parts and limits go by their numbers, and the measures are the cost and each use."""
    parts, rows = np.arange(len(portfolio)), portfolio.rows
    part, use = np.nonzero(rows != NO_LIMIT)
    measures = [NamedMeasure("cost", (parts,), parts, COST)]
    measures.append(NamedMeasure("use", (part, use), part, 1 + use))
    limits = LimitRows.over(1 + use, portfolio.limits, rows[part, use], part=part)
    weights = np.zeros((len(parts), 1 + rows.shape[1]))
    weights[:, COST] = 1.0
    naming = Naming(parts, [str(row) for row in range(len(limits))], measures)
    return MasterTerms(naming, limits, weights, parts)
