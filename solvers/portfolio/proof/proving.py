"""A higher bound, by proofs that no plan costs less than ever larger amounts.

Each step lists all policies up to a reduced cost, its *reach*, and shows by branch and bound that
they make no plan within that reach of the Lagrangian bound.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.portfolio.core import Core
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.proof.branch_and_bound import KnapsackSearch
from solvers.search.meter import Meter
from solvers.search.terms import Search

PASS_WORK, PASS_POLICIES = 2e7, 25_000
"""In a pass of size 1: the work of branch and bound, and the policies that may be listed."""
STEP_WORK = 4e7, 1e8, 3.5e8
"""Over all passes: the work of the first step, of a later one, and of one that ends the proof."""
SURE_WORK = 2e7
"""A proof that is expected to take less work is finished at any gap."""
TIE_WORK = 1e8
"""The work of the choice among equally cheap plans."""
SLICE = 2e7
"""The work of branch and bound between two looks at the deadline."""
GROWTH, FINE_GROWTH = 1.3, 1.12
"""The growth of the reach from step to step. Far above the optimum, a search finds plan after plan
that is cheaper by next to nothing. Finer steps then take its place, to meet it from below."""
LIGHT = 400
"""After a step with less work for each of its options the reach doubles, up to half the gap."""
STEEPEST = 10.0
"""The highest power of the reach by which work is taken to grow."""
GRAIN = 1e-8
"""Only a gap of 0 seeks plans that are cheaper by less than this share, which takes far longer."""


@dataclass
class _Attempt:
    core: Core
    proof: KnapsackSearch
    reach: float
    """The core has every policy up to this reduced cost."""
    is_last: bool
    """It would prove the plan optimal."""
    is_truncated: bool
    """A list was too long for the reach that was wanted."""
    work: int = 0
    plans: int = 0
    """In how many slices it has found a cheaper one."""


class Prover:
    """A proof that is cut short shows nothing, so this climbs to the plan's cost in steps.

    Their work grows about as a power of their reach. Short of a gap of 0, it takes no step that
    would by that rule cost more than the effort allows.
    """

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent, share: float) -> None:
        """The prover gets this share of the effort."""
        self._enumeration, self._incumbent, self._share = enumeration, incumbent, share
        self._open: _Attempt | None = None
        self._proven = -math.inf
        """No plan is less than this above the Lagrangian."""
        self._steps: list[tuple[float, int]] = []
        """The reach and the work of each that has raised the bound."""
        self._growth, self._was_light = GROWTH, False
        self._worked = self._grain = 0.0
        self._hopeless = False
        """The last run ended for want of policies or memory, not of work."""

    def run(self, size: int, search: Search) -> bool:
        """Says whether more work could prove more."""
        return self._run(size, PASS_WORK * size, search)

    def complete(self, search: Search) -> None:
        """Go on to the end, whatever gap was asked, if that is expected to be little work."""
        work, cost = SURE_WORK, self._incumbent.cost
        if 0 < self._expected(cost - self._enumeration.lower_bound) <= work * self._share:
            self._run(1, 2 * work, replace(search, gap=min(search.gap, 10 * GRAIN)))

    def _run(self, size: int, work: float, search: Search) -> bool:
        effort, meter = search.effort.portfolio, Meter(search.deadline, work * self._share)
        listing = Meter(search.deadline, PASS_POLICIES * size)
        self._hopeless, self._grain = False, GRAIN if search.gap else 0.0
        while not (meter.spent or self._hopeless or self._incumbent.is_within(search.gap)):
            if self._open is None or self._is_outdated(self._open):
                self._open = None  # its memory is needed for the next
                reach, is_last = self._next_step()
                if listing.spent or self._expected(reach) > self._allowed(is_last, search):
                    break
                most = min(effort.proof_list * size, effort.longest_list)
                self._open = self._begin(reach, is_last, most, listing)
            if (attempt := self._open) is not None:
                if attempt.work >= self._allowed(attempt.is_last, search):
                    break
                meter.work_left -= self._advance(attempt, min(meter.work_left, SLICE))
        return not (self._hopeless or self._incumbent.is_within(search.gap))

    def settle_ties(self, search: Search) -> None:
        """Of the plans that share the proven least cost, take one by a rule and not by luck.

        Each part's price is raised by a fixed random share, far too little to make up a cost step,
        and the cheapest plan is sought once more, for about the work that the proof took.
        """
        incumbent, enumeration = self._incumbent, self._enumeration
        step = enumeration.portfolio.cost_step
        if not (self._worked and incumbent.is_within(0) and step > 1e-7 * incumbent.cost > 0):
            return
        gap = incumbent.cost + step / 2 - enumeration.lower_bound
        effort = search.effort.portfolio
        listing = Meter(search.deadline, effort.last_pass * PASS_POLICIES)
        policies, reach = enumeration.within(gap, effort.longest_list, listing)
        if reach < gap or not (core := enumeration.core(policies)).parts:
            return
        share = np.random.default_rng(0).random(len(core.best)) * step / incumbent.cost / 4
        knapsack = core.knapsack._replace(cost=core.knapsack.cost * (1 + share[core.options.part]))
        paid = core.cost + float(core.best.cost @ share)
        proof = KnapsackSearch(knapsack, incumbent.cost + step / 2 - paid, 1e-6 * step)
        meter = Meter(search.deadline, TIE_WORK + 2 * self._worked)
        while not (meter.spent or proof.finished or proof.stuck):
            meter.work_left -= proof.run(int(SLICE))
        if proof.choice is not None:
            incumbent.swap(core.plan(proof.choice))

    @property
    def _saving(self) -> float:
        """The least by which a plan must be cheaper to be sought."""
        incumbent = self._incumbent
        cost = incumbent.lower_bound if incumbent.plan is None else incumbent.cost
        return max(self._enumeration.portfolio.least_saving(cost), self._grain * abs(cost))

    def _is_outdated(self, attempt: _Attempt) -> bool:
        return attempt.core.cost + attempt.proof.cutoff > self._incumbent.cost - self._saving / 2

    def _next_step(self) -> tuple[float, bool]:
        """Its reach, and whether that is all the way."""
        incumbent, enumeration = self._incumbent, self._enumeration
        gap = max(incumbent.cost - self._saving - enumeration.lower_bound, 0.0)
        first = gap * min(0.25, 2 / len(enumeration.portfolio.limits))
        proven = incumbent.lower_bound - enumeration.lower_bound
        wanted = max(self._growth * proven, first, min(2 * proven, gap / 2) * self._was_light)
        return (wanted, False) if wanted * self._growth**0.6 < gap else (gap, True)

    def _expected(self, reach: float) -> float:
        """The work of a step, from the last two."""
        if len(self._steps) < 2:
            return 0.0
        (near, little), (far, much) = self._steps[-2:]
        if not 0 < near < far < reach < math.inf:
            return 0.0
        power = math.log((much + 1) / (little + 1)) / math.log(far / near)
        return float(much * min(reach / far, 10.0) ** min(power, STEEPEST))

    def _allowed(self, is_last: bool, search: Search) -> float:
        first, later, last = STEP_WORK
        work = last if is_last else later if self._steps else first
        return self._share * work if search.gap else math.inf

    def _begin(self, wanted: float, is_last: bool, most: int, listing: Meter) -> _Attempt | None:
        incumbent, enumeration = self._incumbent, self._enumeration
        policies, reach = enumeration.within(wanted, most, listing)
        if reach <= self._proven:
            self._hopeless = True
            return None
        core = enumeration.core(policies)
        if reach == math.inf:
            dearest = np.maximum.reduceat(np.append(core.knapsack.cost, 0), core.knapsack.start)
            cutoff = 2 * float(dearest.clip(0).sum()) + 1
        else:
            cutoff = min(enumeration.lower_bound + reach, incumbent.cost - self._saving) - core.cost
        proof = KnapsackSearch(core.knapsack, cutoff, self._saving)
        return _Attempt(core, proof, reach, is_last and reach >= wanted, reach < wanted)

    def _advance(self, attempt: _Attempt, work: float) -> int:
        core, proof, reach, incumbent = attempt.core, attempt.proof, attempt.reach, self._incumbent
        done = proof.run(math.ceil(work))
        self._worked += done
        attempt.work += done
        if proof.choice is not None:
            before = incumbent.cost
            incumbent.consider(core.plan(proof.choice))
            attempt.plans += incumbent.cost < before
            attempt.is_last = True
        if attempt.plans > 1 and self._growth > FINE_GROWTH and self._steps:
            self._growth, self._open = FINE_GROWTH, None
        self._hopeless = proof.stuck
        if proof.finished:
            if reach == math.inf and proof.choice is None:
                raise incumbent.conflict()
            excluded = core.cost + proof.cutoff
            least = self._enumeration.portfolio.least_saving(incumbent.cost)
            is_whole = excluded > incumbent.cost - 1.001 * least
            incumbent.raise_bound(incumbent.cost if is_whole else excluded)
            self._open = None
            if proof.choice is None:
                self._proven, self._hopeless = reach, attempt.is_truncated
                self._steps.append((reach, attempt.work))
                self._was_light = attempt.work < LIGHT * (len(core.options) + 100)
        return done
