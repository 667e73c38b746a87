"""Cheaper plans, by beam searches over the policies of least reduced cost."""

import numpy as np

from solvers.finish.beam import beam_search, most_parts, most_width
from solvers.finish.core import Core
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister
from solvers.meter import Meter
from solvers.portfolio import Policies
from solvers.search import Search

WORK = 3e6
SHARES = (0.5, 1.0, 0.25)
REACH = 8
LISTED_PER_PART = 60


class Improver:
    def __init__(self, lister: Lister, incumbent: Incumbent) -> None:
        self._lister, self._incumbent = lister, incumbent
        self._random = np.random.default_rng(0)

    def run(self, effort: int, search: Search) -> None:
        for share in SHARES:
            if (plan := self._incumbent.plan) and not self._incumbent.is_within(search.gap):
                self._search(plan, effort, share, Meter(search.deadline))

    def _search(self, plan: Policies, effort: int, share: float, meter: Meter) -> None:
        incumbent, lister = self._incumbent, self._lister
        limits = len(lister.portfolio.limits)
        gap = incumbent.cost - lister.floor
        temperature = share * gap / limits
        policies, _ = lister.within(min(gap, REACH * temperature), LISTED_PER_PART, meter)
        core = self._core(policies, plan)
        if not core.parts:
            return
        meter.charge()
        per_state = core.parts * (limits + 1) ** 2 + 20 * len(core.options)
        width = min(max(int(WORK * effort / per_state), 16), most_width(core.knapsack))
        seed = int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, incumbent.cost - core.value, width, seed)
        if choice is not None:
            incumbent.consider(core.plan(choice))

    def _core(self, policies: Policies, plan: Policies) -> Core:
        """Where more parts have a choice than a beam can hold, some stay as the plan has them."""
        core = self._lister.core(policies, plan)
        if core.parts <= (most := most_parts(core.knapsack)):
            return core
        free = self._random.choice(np.unique(core.options.part), most, replace=False)
        return self._lister.core(policies.take(np.isin(policies.part, free)), plan)
