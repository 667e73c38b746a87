"""A higher bound, by proofs that no plan costs less than ever larger amounts."""

import math

import numpy as np

from solvers.finish.core import Core
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister
from solvers.finish.proof import Proof
from solvers.result import PROOF_TOLERANCE, InfeasibleError

WORK = 2e7
SLICE = 2e7
"""The work between two looks at the deadline."""
LISTED_PER_PART = 2000


class Prover:
    """A proof that is cut short shows nothing, so it climbs to the plan's cost in steps."""

    def __init__(self, lister: Lister, incumbent: Incumbent) -> None:
        self._lister, self._incumbent = lister, incumbent
        self._open: tuple[Core, Proof] | None = None
        self._proven = 0.0
        """No plan is less than this above the floor."""
        self.hopeless = False
        """The last run ended for want of policies or memory, not of work."""

    def run(self, effort: int) -> None:
        work, self.hopeless = WORK * effort, False
        while work > 0 and not (self._incumbent.settled or self.hopeless):
            if self._open is None or self._is_outdated(*self._open):
                self._open = self._begin(LISTED_PER_PART * min(effort, 64))
            if self._open is not None:
                work -= self._advance(*self._open, min(work, SLICE))

    @property
    def _saving(self) -> float:
        """The least by which a plan must be cheaper to count as better."""
        incumbent = self._incumbent
        cost = incumbent.bound if incumbent.plan is None else incumbent.cost
        return max(self._lister.portfolio.cost_step * 0.999, cost * PROOF_TOLERANCE / 2)

    def _is_outdated(self, core: Core, proof: Proof) -> bool:
        return core.cost + proof.cutoff > self._incumbent.cost - self._saving / 2

    def _begin(self, most: int) -> tuple[Core, Proof] | None:
        incumbent, lister = self._incumbent, self._lister
        gap = incumbent.cost - self._saving - lister.floor
        wanted = max(1.3 * (incumbent.bound - lister.floor), 0.25 * gap)
        policies, reach = lister.within(gap if wanted > 0.85 * gap else wanted, most)
        if reach <= self._proven:
            self.hopeless = True
            return None
        core = lister.core(policies)
        if reach == math.inf:
            dearest = np.maximum.reduceat(np.append(core.knapsack.cost, 0), core.knapsack.start)
            cutoff = 2 * float(dearest.clip(0).sum()) + 1
        else:
            cutoff = lister.floor + reach - core.cost
        self._reach = reach
        return core, Proof(core.knapsack, cutoff, self._saving)

    def _advance(self, core: Core, proof: Proof, work: float) -> int:
        incumbent = self._incumbent
        done = proof.run(int(work))
        if proof.choice is not None:
            incumbent.consider(core.plan(proof.choice))
        self.hopeless = proof.stuck
        if proof.finished:
            if self._reach == math.inf and proof.choice is None:
                raise InfeasibleError(tuple(np.flatnonzero(self._lister.portfolio.in_use).tolist()))
            incumbent.raise_bound(core.cost + proof.cutoff)
            self._open, self._proven = None, self._reach
        return done
