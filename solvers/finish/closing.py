"""Close the gap from both sides: better plans from above, and proofs from below."""

import itertools
import math

import numpy as np

from evaluators.arrays import Floats
from solvers.column_generation import Relaxation
from solvers.finish.beam import beam_search
from solvers.finish.core import Core
from solvers.finish.exchange import exchange
from solvers.finish.incumbent import Incumbent
from solvers.finish.proof import Proof
from solvers.portfolio import Policies, Portfolio
from solvers.result import PROOF_TOLERANCE
from solvers.rounds import Rounds
from solvers.search import Search

EFFORTS = (1, 4, 16)
BEAM_WORK = 3e6
PROOF_WORK = 2e7
LISTED_PER_PART = 2000
SLICE = 20_000_000


class Closing:
    def __init__(
        self,
        portfolio: Portfolio,
        rounds: Rounds,
        relaxation: Relaxation,
        incumbent: Incumbent,
        search: Search,
    ) -> None:
        self._portfolio, self._rounds, self._incumbent = portfolio, rounds, incumbent
        self._search, self._prices = search, relaxation.prices
        self._cheapest = rounds.cheapest(self._prices)
        self._floor = float(self._cheapest.floor.sum() - self._prices.limits @ portfolio.limits)
        self._random = np.random.default_rng(0)
        self._pending = None

    def run(self) -> None:
        efforts = EFFORTS if self._search.gap else (4**level for level in itertools.count())
        for effort in efforts:
            for share in (0.5, 1.0, 0.25):
                if not self._incumbent.settled:
                    self._improve(effort, share)
            self._prove(effort)
            if self._incumbent.settled:
                return

    def _core(self, ceilings, most, *others):
        listing = self._rounds.within(ceilings, most)
        policies = Policies.joined([listing.policies, *others]).distinct()
        return Core.of(self._portfolio, self._prices, policies), listing.floor

    def _improve(self, effort, share):
        incumbent = self._incumbent
        limits = len(self._portfolio.limits)
        gap = incumbent.cost - self._floor
        temperature = share * gap / limits
        core, _ = self._core(self._cheapest.floor + min(gap, 8 * temperature), 60, incumbent.plan)
        if not core.parts:
            return
        per_state = core.parts * (limits + 1) ** 2 + 20 * len(core.options)
        width = int(min(max(BEAM_WORK * effort / per_state, 16), 2e7 / core.parts))
        seed = int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, incumbent.cost - core.value, width, seed)
        if choice is not None:
            incumbent.consider(core.plan(choice))

    def _prove(self, effort):
        incumbent, work = self._incumbent, PROOF_WORK * effort
        while work > 0 and not incumbent.settled:
            saving = max(self._portfolio.cost_step * 0.999, incumbent.cost * PROOF_TOLERANCE / 2)
            if (
                self._pending is None
                or self._pending[1].cutoff + self._pending[0].cost > incumbent.cost - saving / 2
            ):
                gap = incumbent.cost - saving - self._floor
                width = max(1.3 * (incumbent.bound - self._floor), 0.25 * gap)
                width = gap if width > 0.85 * gap else width
                core, floor = self._core(
                    self._cheapest.floor + width, LISTED_PER_PART, self._cheapest.policies
                )
                if (floor < self._cheapest.floor + width * (1 - 1e-9)).any():
                    return
                if not core.parts:
                    incumbent.consider(core.best)
                    incumbent.raise_bound(min(self._floor + width, incumbent.cost))
                    continue
                self._pending = core, Proof(core.knapsack, self._floor + width - core.cost, saving)
            core, proof = self._pending
            before = proof.work
            proof.run(int(min(work, SLICE)))
            work -= proof.work - before
            if proof.choice is not None:
                incumbent.consider(core.plan(proof.choice))
            if proof.stuck:
                return
            if proof.finished:
                incumbent.raise_bound(core.cost + proof.cutoff)
                self._pending = None
