"""Cheaper plans, by beam searches over the policies of least reduced cost."""

import numpy as np

from evaluators.arrays import Flags
from solvers.portfolio.finish.beam import beam_search, most_parts, most_width
from solvers.portfolio.finish.core import Core, Knapsack
from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.problem import Policies
from solvers.portfolio.ties import steadied
from solvers.search.meter import Meter
from solvers.search.terms import Search

REACH = 2.0
"""A search of size 1 takes the policies whose reduced cost is within so many gaps per limit."""
ALIKE = 0.7
"""To it, options whose loads differ by less than this share of the gap per limit are alike."""


class Improver:
    def __init__(self, enumeration: Enumeration, incumbent: Incumbent, share: float) -> None:
        """It gets this share of the effort."""
        self._enumeration, self._incumbent, self._share = enumeration, incumbent, share
        self._random = np.random.default_rng(0)
        self._listed: Core | None = None
        self._reach = 0.0

    def run(self, size: int, search: Search) -> None:
        for warmth in search.effort.portfolio.beam_temperatures:
            if (plan := self._incumbent.plan) and not self._incumbent.is_within(search.gap):
                self._search(plan, size, warmth, search)

    def _search(self, plan: Policies, size: int, warmth: float, search: Search) -> None:
        effort, incumbent = search.effort.portfolio, self._incumbent
        limits = len(self._enumeration.portfolio.limits)
        if (gap := incumbent.cost - self._enumeration.floor) <= 0:
            return
        temperature, reach = warmth * gap / limits, gap * min(REACH * size**0.25 / limits, 1.0)
        core = self._options(plan, reach, search)
        is_wanted = core.knapsack.reduced <= reach
        is_wanted[core.choice(plan)] = True
        core = core.among(is_wanted & _unlike(core.knapsack, ALIKE * gap / limits / size**0.5))
        most = min(round(effort.beam_parts * limits * size**0.5), most_parts(core.knapsack))
        core = core.among(_liveliest(core.knapsack, temperature, most))
        if not core.parts:
            return
        Meter(search.deadline).charge()
        per_state = core.knapsack.rows.size * limits / 4 + 20 * core.parts + 2 * len(core.options)
        width = max(int(effort.beam_work * self._share * size / per_state), 16)
        width = min(width, most_width(core.knapsack))
        seed = int(self._random.integers(2**32))
        choice = beam_search(core.knapsack, temperature, incumbent.cost - core.value, width, seed)
        if choice is not None:
            incumbent.consider(core.plan(choice))

    def _options(self, plan: Policies, reach: float, search: Search) -> Core:
        """The gap only shrinks, so one list serves most searches."""
        if self._listed is None or reach > self._reach:
            self._listed = None  # its memory is needed for the next
            enumeration, most = self._enumeration, search.effort.portfolio.beam_list
            policies, _ = enumeration.within(reach, most, Meter(search.deadline))
            self._listed, self._reach = enumeration.core(policies, plan), reach
        return self._listed


def _unlike(knapsack: Knapsack, grain: float) -> Flags:
    """Of a part's options whose loads are about the same, the cheapest.

    Thresholds that are seldom reached make many such, and a beam would take them for many chances.
    """
    cells = np.column_stack([knapsack.part, np.round(knapsack.load / grain)])
    order = np.lexsort(cells.T[::-1])
    is_first = np.ones(len(order), bool)
    is_first[order[1:]] = (cells[order[1:]] != cells[order[:-1]]).any(axis=1)
    return is_first


def _liveliest(knapsack: Knapsack, temperature: float, most: int) -> Flags:
    """The options of the so many parts that move the most load at the least reduced cost."""
    moved = np.exp(-knapsack.reduced / temperature) * np.abs(knapsack.load).sum(axis=1) ** 0.5
    by_part = np.bincount(knapsack.part, moved).astype(float)
    order = np.argsort(-steadied(by_part, 16), kind="stable")
    return np.isin(knapsack.part, order[:most])
