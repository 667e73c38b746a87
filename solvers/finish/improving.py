"""Cheaper plans, by beam searches over the policies of least reduced cost."""

import numpy as np

from solvers.finish.beam import beam_search
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister

WORK = 3e6
SHARES = (0.5, 1.0, 0.25)
REACH = 8
LISTED_PER_PART = 60


class Improver:
    def __init__(self, lister: Lister, incumbent: Incumbent) -> None:
        self._lister, self._incumbent = lister, incumbent
        self._random = np.random.default_rng(0)

    def run(self, effort: int) -> None:
        for share in SHARES:
            if not self._incumbent.settled:
                self._search(effort, share)

    def _search(self, effort: int, share: float) -> None:
        incumbent, lister = self._incumbent, self._lister
        if incumbent.plan is None:
            return
        limits = len(lister.portfolio.limits)
        gap = incumbent.cost - lister.floor
        temperature = share * gap / limits
        policies, _ = lister.within(min(gap, REACH * temperature), LISTED_PER_PART)
        core = lister.core(policies, incumbent.plan)
        if not core.parts:
            return
        per_state = core.parts * (limits + 1) ** 2 + 20 * len(core.options)
        width = int(min(max(WORK * effort / per_state, 16), 2e7 / core.parts))
        seed = int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, incumbent.cost - core.value, width, seed)
        if choice is not None:
            incumbent.consider(core.plan(choice))
