"""A higher bound, by proofs that no plan costs less than ever larger amounts."""

import math
from typing import NamedTuple

import numpy as np

from solvers.finish.core import Core
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister
from solvers.finish.proof import Proof
from solvers.meter import Meter
from solvers.result import InfeasibleError
from solvers.search import Search

WORK = 2e7
SLICE = 2e7
"""The work between two looks at the deadline."""
LISTED, LISTED_PER_PART = 25_000, 2000
"""The policies that one unit of effort may list, in all and for one part."""
LONGEST_LIST = 32_000
"""A pricer's time grows with the square of a list."""
TIE_WORK = 1e8
GRAIN = 1e-8
"""Only a gap of 0 seeks plans that are cheaper by less than this share, which takes far longer."""


class _Attempt(NamedTuple):
    core: Core
    proof: Proof
    reach: float
    """The core has every policy up to this reduced cost."""


class Prover:
    """A proof that is cut short shows nothing, so it climbs to the plan's cost in steps."""

    def __init__(self, lister: Lister, incumbent: Incumbent) -> None:
        self._lister, self._incumbent = lister, incumbent
        self._open: _Attempt | None = None
        self._proven = -math.inf
        """No plan is less than this above the floor."""
        self._worked = self._grain = 0.0
        self.hopeless = False
        """The last run ended for want of policies or memory, not of work."""

    def run(self, effort: int, search: Search) -> None:
        meter = Meter(search.deadline, WORK * effort)
        listing = Meter(search.deadline, LISTED * effort)
        self.hopeless, self._grain = False, GRAIN if search.gap else 0.0
        while not (meter.spent or self.hopeless or self._incumbent.is_within(search.gap)):
            if self._open is None or self._is_outdated(self._open):
                self._open = None  # its memory is needed for the next
                if listing.spent:
                    return
                self._open = self._begin(min(LISTED_PER_PART * effort, LONGEST_LIST), listing)
            if self._open is not None:
                meter.work_left -= self._advance(self._open, min(meter.work_left, SLICE))

    def settle_ties(self, search: Search) -> None:
        """Of the plans that share the proven least cost, take one by a rule and not by luck.

        Each part's price is raised by a fixed random share, far too little to make up a cost step,
        and the cheapest plan is sought once more, for about the work that the proof took.
        """
        incumbent, lister, step = self._incumbent, self._lister, self._lister.portfolio.cost_step
        if not (self._worked and incumbent.is_within(0) and step > 1e-7 * incumbent.cost > 0):
            return
        gap = incumbent.cost + step / 2 - lister.floor
        policies, reach = lister.within(gap, LONGEST_LIST, Meter(search.deadline, 16 * LISTED))
        if reach < gap or not (core := lister.core(policies)).parts:
            return
        share = np.random.default_rng(0).random(len(core.best)) * step / incumbent.cost / 4
        knapsack = core.knapsack._replace(cost=core.knapsack.cost * (1 + share[core.options.part]))
        paid = core.cost + float(core.best.cost @ share)
        proof = Proof(knapsack, incumbent.cost + step / 2 - paid, 1e-6 * step)
        meter = Meter(search.deadline, TIE_WORK + 2 * self._worked)
        while not (meter.spent or proof.finished or proof.stuck):
            meter.work_left -= proof.run(int(SLICE))
        if proof.choice is not None:
            incumbent.swap(core.plan(proof.choice))

    @property
    def _saving(self) -> float:
        """The least by which a plan must be cheaper to be sought."""
        incumbent = self._incumbent
        cost = incumbent.floor if incumbent.plan is None else incumbent.cost
        return max(self._lister.portfolio.least_saving(cost), self._grain * cost)

    def _is_outdated(self, attempt: _Attempt) -> bool:
        return attempt.core.cost + attempt.proof.cutoff > self._incumbent.cost - self._saving / 2

    def _begin(self, most: int, listing: Meter) -> _Attempt | None:
        incumbent, lister = self._incumbent, self._lister
        gap = max(incumbent.cost - self._saving - lister.floor, 0.0)
        wanted = max(1.3 * (incumbent.floor - lister.floor), 0.25 * gap)
        policies, reach = lister.within(gap if wanted > 0.85 * gap else wanted, most, listing)
        if reach <= self._proven:
            self.hopeless = True
            return None
        core = lister.core(policies)
        if reach == math.inf:
            dearest = np.maximum.reduceat(np.append(core.knapsack.cost, 0), core.knapsack.start)
            cutoff = 2 * float(dearest.clip(0).sum()) + 1
        else:
            cutoff = min(lister.floor + reach, incumbent.cost - self._saving) - core.cost
        return _Attempt(core, Proof(core.knapsack, cutoff, self._saving), reach)

    def _advance(self, attempt: _Attempt, work: float) -> int:
        (core, proof, reach), incumbent = attempt, self._incumbent
        done = proof.run(int(work))
        self._worked += done
        if proof.choice is not None:
            incumbent.consider(core.plan(proof.choice))
        self.hopeless = proof.stuck
        if proof.finished:
            if reach == math.inf and proof.choice is None:
                raise InfeasibleError(tuple(np.flatnonzero(self._lister.portfolio.in_use).tolist()))
            excluded = core.cost + proof.cutoff
            least = self._lister.portfolio.least_saving(incumbent.cost)
            is_whole = excluded > incumbent.cost - 1.001 * least
            incumbent.raise_floor(incumbent.cost if is_whole else excluded)
            self._open = None
            if proof.choice is None:
                self._proven = reach
        return done
