"""A third party's back end and methods, which use every type of `optmodels.plugins`."""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from optmodels.plugins import (
    Backend,
    Effort,
    Method,
    NoPlanError,
    Offer,
    Outcome,
    Policies,
    Portfolio,
    Pricer,
    Prices,
    Program,
    Progress,
    Search,
    Solution,
)

SEEN = {}
"""What the plug-ins were handed."""


class Scipy(Backend):
    def __init__(self, options):
        SEEN["options"] = options

    def solve(self, program: Program, effort: Effort) -> Outcome:
        SEEN["effort"] = effort.gap, effort.nodes, effort.seconds, effort.cancelled()
        shape = len(program.limits), len(program.cost)
        matrix = sparse.csr_array((program.coefficients, program.columns, program.row_start), shape)
        least = np.where(program.equal, program.limits, -np.inf)
        found = optimize.milp(
            program.cost,
            constraints=optimize.LinearConstraint(matrix, least, program.limits),
            integrality=program.binary,
            bounds=optimize.Bounds(0, np.where(program.binary, 1, np.inf)),
            options={"mip_rel_gap": 0.0},
        )
        if found.status == 2:
            return Outcome("infeasible")
        status = "optimal" if found.status == 0 else "stopped"
        return Outcome(status=status, values=found.x, duals=None, bound=found.fun)


class Doubled:
    """A pricer of one's own around another, with all costs doubled."""

    def __init__(self, inner: Pricer):
        self.inner, self.rows = inner, inner.rows

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        offer = self.inner.cheapest(Prices(prices.limits, cost=2 * prices.cost), None)
        return Offer(replace(offer.policies, cost=2 * offer.policies.cost), offer.floor)


def _listing(portfolio: Portfolio, search: Search) -> Solution[Policies]:
    """Raise prices until the limits hold; then let the back end choose among nearby policies."""
    SEEN["search"] = search.gap, search.threads, search.scheduler, search.pricing
    start = np.ones(len(portfolio.limits)) if portfolio.guess is None else portfolio.guess
    prices = Prices(limits=np.maximum(start, 1e-6) * portfolio.in_use, cost=1.0)
    for done in range(300):
        offers = [block.cheapest(prices, None) for block in portfolio.blocks]
        plan = _joined(portfolio, offers)
        if portfolio.allows(plan):
            break
        if search.deadline.passed() or search.deadline.remaining() <= 0:
            raise NoPlanError("time ran out.")
        search.report(Progress("raising prices", objective=None, bound=None, done=done, total=300))
        broken = portfolio.used(plan) > portfolio.limits
        prices = Prices(np.where(broken, 1.5, 1.0) * prices.limits)
    floor = np.concatenate([offer.floor for offer in offers])
    assert np.all(floor <= prices.value(plan, portfolio.rows) * (1 + 1e-9))
    assert prices.of(portfolio.rows).shape == plan.use.shape
    assert len(plan.decision) == len(plan) == len(portfolio)

    own = Portfolio([Doubled(block) for block in portfolio.blocks], portfolio.limits, None, 0.0)
    twice = [block.cheapest(Prices(2 * prices.limits), None) for block in own.blocks]
    assert np.allclose(np.concatenate([offer.floor for offer in twice]), 2 * floor)

    lists = [
        block.within(prices, offer, offer.floor * 1.05, 5)
        for block, offer in zip(portfolio.blocks, offers, strict=True)
    ]
    options = Policies.joined([plan, _joined(portfolio, lists)]).distinct()
    outcome = search.backend.solve(
        _choice(portfolio, options),
        Effort(gap=portfolio.cost_step / 2, nodes=1000, seconds=60.0, cancelled=lambda: False),
    )
    if outcome.status != "infeasible" and outcome.values is not None:
        chosen = options.take(np.flatnonzero(outcome.values > 0.5))
        plan = chosen if portfolio.allows(chosen) else plan
    cost = float(plan.cost.sum())
    solution = Solution(
        plan=plan,
        objective=cost,
        bound=cost / 2,
        lp_bound=None,
        shadow_prices=prices.limits,
        maximise=False,
        warnings=("format1 was here",),
    )
    SEEN["solution"] = solution.status, solution.gap
    return solution


def _joined(portfolio: Portfolio, offers: list[Offer]) -> Policies:
    return Policies.joined(
        [
            Policies(found.part + first, found.decision, found.cost, found.use)
            for found, first in zip(
                (offer.policies for offer in offers), portfolio.block_start[:-1], strict=True
            )
        ]
    )


def _choice(portfolio: Portfolio, options: Policies) -> Program:
    use = np.array([portfolio.used(options.take(slice(k, k + 1))) for k in range(len(options))]).T
    used = use.any(axis=1)
    one_each = np.arange(len(portfolio))[:, None] == options.part
    matrix = sparse.csr_array(np.vstack([use[used], one_each]))
    return Program(
        cost=options.cost,
        row_start=matrix.indptr.astype(np.int64),
        columns=matrix.indices.astype(np.int64),
        coefficients=matrix.data,
        limits=np.append(portfolio.limits[used], np.ones(len(portfolio))),
        equal=np.arange(matrix.shape[0]) >= used.sum(),
        binary=np.ones(len(options), bool),
    )


listing: Method = _listing


def gives_up(portfolio, search):
    raise NoPlanError("it never tries.")
