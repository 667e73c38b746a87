"""Cheaper plans, by beam searches over the policies of least reduced cost."""

import numpy as np

from evaluators.arrays import Flags
from solvers.portfolio.core import Core, Knapsack
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.heuristics.beam import beam_search, most_parts, most_width
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.problem import Policies
from solvers.portfolio.ties import round_to_bits
from solvers.search.meter import Meter
from solvers.search.terms import Search

WORK = 1e6
"""The work of one beam search in a pass of size 1."""
FREE_PARTS = 16
"""In such a pass, so many parts for each limit keep a choice."""
LISTED = 60
"""The most policies of one part that a beam search chooses from."""
REACH = 3.0
"""A search of size 1 takes the policies whose reduced cost is within so many gaps per limit."""
ALIKE = 0.5
"""It takes options for alike if their loads differ by less than this share of the gap per limit."""


class Beams:
    """Beam searches on any core. Their temperature and their options follow from its gap."""

    def __init__(self, incumbent: Incumbent, share: float = 1.0) -> None:
        """The searches get this share of the effort."""
        self._incumbent, self._share = incumbent, share
        self._random = np.random.default_rng(0)

    def run(self, core: Core, size: int, search: Search) -> None:
        incumbent = self._incumbent
        for temperature_share in search.effort.portfolio.beam_temperatures:
            gap = incumbent.cost - core.value
            if incumbent.plan and core.parts and gap > 0 and not incumbent.is_within(search.gap):
                Meter(search.deadline).charge()
                incumbent.consider(self._search(core, incumbent.plan, gap, size, temperature_share))

    def _search(
        self, core: Core, plan: Policies, gap: float, size: int, temperature_share: float
    ) -> Policies | None:
        limits = len(core.knapsack.capacity) - 1
        temperature = temperature_share * gap / limits
        is_wanted = core.knapsack.reduced <= _reach(gap, limits, size)
        is_wanted[core.choice(plan)] = True
        core = core.among(is_wanted)
        core = core.among(_distinct_loads(core.knapsack, ALIKE * gap / limits / size**0.5))
        most = min(round(FREE_PARTS * limits * size**0.5), most_parts(core.knapsack))
        core = core.among(_most_influential(core.knapsack, temperature, most))
        if not core.parts:
            return None
        per_state = core.knapsack.rows.size * limits / 4 + 20 * core.parts + 2 * len(core.options)
        width = max(int(WORK * self._share * size / per_state), 16)
        width, seed = min(width, most_width(core.knapsack)), int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, gap, width, seed)
        return None if choice is None else core.plan(choice)


class BeamPasses:
    """Beam searches at the LP's duals. The gap only shrinks, so one list serves most of them."""

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent, share: float) -> None:
        self._enumeration, self._incumbent = enumeration, incumbent
        self._beams = Beams(incumbent, share)
        self._listed: Core | None = None
        self._reach = 0.0

    def run(self, size: int, search: Search) -> None:
        enumeration, incumbent = self._enumeration, self._incumbent
        if incumbent.plan is None or incumbent.is_within(search.gap):
            return
        gap = max(incumbent.cost - enumeration.lower_bound, 0.0)
        reach = _reach(gap, len(enumeration.portfolio.limits), size)
        if self._listed is None or reach > self._reach:
            self._listed = None  # its memory is needed for the next
            policies, _ = enumeration.within(reach, LISTED, Meter(search.deadline))
            self._listed, self._reach = enumeration.core(policies, incumbent.plan), reach
        self._beams.run(self._listed, size, search)


def _reach(gap: float, limits: int, size: int) -> float:
    return float(gap * min(REACH * size**0.25 / limits, 1.0))


def _distinct_loads(knapsack: Knapsack, grain: float) -> Flags:
    """Of a part's options whose loads are about the same, the cheapest.

    Thresholds that are seldom reached make many such, and a beam would take them for many chances.
    """
    cells = np.column_stack([knapsack.part, np.round(knapsack.load / grain)])
    order = np.lexsort(cells.T[::-1])
    is_first = np.ones(len(order), bool)
    is_first[order[1:]] = (cells[order[1:]] != cells[order[:-1]]).any(axis=1)
    return is_first


def _most_influential(knapsack: Knapsack, temperature: float, most: int) -> Flags:
    """The options of the so many parts that move the most load at the least reduced cost."""
    moved = np.exp(-knapsack.reduced / temperature) * np.abs(knapsack.load).sum(axis=1) ** 0.5
    by_part = np.bincount(knapsack.part, moved).astype(float)
    order = np.argsort(-round_to_bits(by_part, 16), kind="stable")
    return np.isin(knapsack.part, order[:most])
