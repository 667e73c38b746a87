"""Close the gap from both sides: better plans from above, and proofs from below."""

import math
from typing import NamedTuple

import numpy as np

from solvers.portfolio.finish.beam import beam_search, most_parts, most_width
from solvers.portfolio.finish.branch_and_bound import KnapsackSearch
from solvers.portfolio.finish.core import Core
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.problem import Policies
from solvers.result import InfeasibleError
from solvers.search.anytime import improvement
from solvers.search.meter import Meter
from solvers.search.terms import Search

REACH = 8
"""A beam search takes the policies whose reduced cost is within so many temperatures."""
SLICE = 2e7
"""The work of branch and bound between two looks at the deadline."""
GRAIN = 1e-8
"""Only a gap of 0 seeks plans that are cheaper by less than this share, which takes far longer."""


class GapCloser:
    """Alternates the two sides in ever larger passes. A second run resumes the first."""

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._improver, self._prover = (
            _Improver(enumeration, incumbent),
            _Prover(enumeration, incumbent),
        )
        self._size = 1

    def run(self, search: Search) -> None:
        """Until the gap is small enough, or the time or the effort that it allows is spent.

        A gap of 0 allows any effort. Only a search that has no time limit and no way to a proof
        ends short of it, once a pass of the largest size has brought nothing.
        """
        incumbent, effort = self._incumbent, search.effort.portfolio
        while not search.deadline.passed() and (self._size <= effort.last_pass or not search.gap):
            before = incumbent.cost, incumbent.floor
            with improvement(search, "The search for a better plan"):
                self._improver.run(self._size, search)
            can_prove = False
            with improvement(search, "The search for a better bound"):
                self._prover.run(self._size, search)
                can_prove = not self._prover.hopeless
            if incumbent.is_within(search.gap):
                return
            is_in_vain = not can_prove and before == (incumbent.cost, incumbent.floor)
            if is_in_vain and self._size == effort.largest_pass and search.deadline.is_endless:
                return
            self._size = min(effort.growth * self._size, effort.largest_pass)

    def settle_ties(self, search: Search) -> None:
        with improvement(search, "The choice among equally cheap plans"):
            self._prover.settle_ties(search)


class _Improver:
    """Cheaper plans, by beam searches over the policies of least reduced cost."""

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent) -> None:
        self._enumeration, self._incumbent = enumeration, incumbent
        self._random = np.random.default_rng(0)

    def run(self, size: int, search: Search) -> None:
        for share in search.effort.portfolio.beam_temperatures:
            if (plan := self._incumbent.plan) and not self._incumbent.is_within(search.gap):
                self._search(plan, size, share, search)

    def _search(self, plan: Policies, size: int, share: float, search: Search) -> None:
        effort, meter = search.effort.portfolio, Meter(search.deadline)
        incumbent, enumeration = self._incumbent, self._enumeration
        limits = len(enumeration.portfolio.limits)
        gap = incumbent.cost - enumeration.floor
        temperature = share * gap / limits
        policies, _ = enumeration.within(min(gap, REACH * temperature), effort.beam_list, meter)
        core = self._core(policies, plan)
        if not core.parts:
            return
        meter.charge()
        per_state = core.parts * (limits + 1) ** 2 + 20 * len(core.options)
        width = min(max(int(effort.beam_work * size / per_state), 16), most_width(core.knapsack))
        seed = int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, incumbent.cost - core.value, width, seed)
        if choice is not None:
            incumbent.consider(core.plan(choice))

    def _core(self, policies: Policies, plan: Policies) -> Core:
        """Where more parts have a choice than a beam can hold, some stay as the plan has them."""
        core = self._enumeration.core(policies, plan)
        if core.parts <= (most := most_parts(core.knapsack)):
            return core
        free = self._random.choice(np.unique(core.options.part), most, replace=False)
        return self._enumeration.core(policies.take(np.isin(policies.part, free)), plan)


class _Attempt(NamedTuple):
    core: Core
    proof: KnapsackSearch
    reach: float
    """The core has every policy up to this reduced cost."""


class _Prover:
    """A higher bound, by proofs that no plan costs less than ever larger amounts.

    A proof that is cut short shows nothing, so it climbs to the plan's cost in steps.
    """

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent) -> None:
        self._enumeration, self._incumbent = enumeration, incumbent
        self._open: _Attempt | None = None
        self._proven = -math.inf
        """No plan is less than this above the floor."""
        self._worked = self._grain = 0.0
        self.hopeless = False
        """The last run ended for want of policies or memory, not of work."""

    def run(self, size: int, search: Search) -> None:
        effort = search.effort.portfolio
        meter = Meter(search.deadline, effort.proof_work * size)
        listing = Meter(search.deadline, effort.proof_policies * size)
        self.hopeless, self._grain = False, GRAIN if search.gap else 0.0
        while not (meter.spent or self.hopeless or self._incumbent.is_within(search.gap)):
            if self._open is None or self._is_outdated(self._open):
                self._open = None  # its memory is needed for the next
                if listing.spent:
                    return
                self._open = self._begin(
                    min(effort.proof_list * size, effort.longest_list), listing
                )
            if self._open is not None:
                meter.work_left -= self._advance(self._open, min(meter.work_left, SLICE))

    def settle_ties(self, search: Search) -> None:
        """Of the plans that share the proven least cost, take one by a rule and not by luck.

        Each part's price is raised by a fixed random share, far too little to make up a cost step,
        and the cheapest plan is sought once more, for about the work that the proof took.
        """
        incumbent, enumeration, step = (
            self._incumbent,
            self._enumeration,
            self._enumeration.portfolio.cost_step,
        )
        if not (self._worked and incumbent.is_within(0) and step > 1e-7 * incumbent.cost > 0):
            return
        gap = incumbent.cost + step / 2 - enumeration.floor
        effort = search.effort.portfolio
        listing = Meter(search.deadline, effort.last_pass * effort.proof_policies)
        policies, reach = enumeration.within(gap, effort.longest_list, listing)
        if reach < gap or not (core := enumeration.core(policies)).parts:
            return
        share = np.random.default_rng(0).random(len(core.best)) * step / incumbent.cost / 4
        knapsack = core.knapsack._replace(cost=core.knapsack.cost * (1 + share[core.options.part]))
        paid = core.cost + float(core.best.cost @ share)
        proof = KnapsackSearch(knapsack, incumbent.cost + step / 2 - paid, 1e-6 * step)
        meter = Meter(search.deadline, effort.tie_work + 2 * self._worked)
        while not (meter.spent or proof.finished or proof.stuck):
            meter.work_left -= proof.run(int(SLICE))
        if proof.choice is not None:
            incumbent.swap(core.plan(proof.choice))

    @property
    def _saving(self) -> float:
        """The least by which a plan must be cheaper to be sought."""
        incumbent = self._incumbent
        cost = incumbent.floor if incumbent.plan is None else incumbent.cost
        return max(self._enumeration.portfolio.least_saving(cost), self._grain * cost)

    def _is_outdated(self, attempt: _Attempt) -> bool:
        return attempt.core.cost + attempt.proof.cutoff > self._incumbent.cost - self._saving / 2

    def _begin(self, most: int, listing: Meter) -> _Attempt | None:
        incumbent, enumeration = self._incumbent, self._enumeration
        gap = max(incumbent.cost - self._saving - enumeration.floor, 0.0)
        wanted = max(1.3 * (incumbent.floor - enumeration.floor), 0.25 * gap)
        policies, reach = enumeration.within(gap if wanted > 0.85 * gap else wanted, most, listing)
        if reach <= self._proven:
            self.hopeless = True
            return None
        core = enumeration.core(policies)
        if reach == math.inf:
            dearest = np.maximum.reduceat(np.append(core.knapsack.cost, 0), core.knapsack.start)
            cutoff = 2 * float(dearest.clip(0).sum()) + 1
        else:
            cutoff = min(enumeration.floor + reach, incumbent.cost - self._saving) - core.cost
        return _Attempt(core, KnapsackSearch(core.knapsack, cutoff, self._saving), reach)

    def _advance(self, attempt: _Attempt, work: float) -> int:
        (core, proof, reach), incumbent = attempt, self._incumbent
        done = proof.run(int(work))
        self._worked += done
        if proof.choice is not None:
            incumbent.consider(core.plan(proof.choice))
        self.hopeless = proof.stuck
        if proof.finished:
            if reach == math.inf and proof.choice is None:
                raise InfeasibleError(
                    tuple(np.flatnonzero(self._enumeration.portfolio.in_use).tolist())
                )
            excluded = core.cost + proof.cutoff
            least = self._enumeration.portfolio.least_saving(incumbent.cost)
            is_whole = excluded > incumbent.cost - 1.001 * least
            incumbent.raise_floor(incumbent.cost if is_whole else excluded)
            self._open = None
            if proof.choice is None:
                self._proven = reach
        return done
