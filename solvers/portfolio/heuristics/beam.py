"""A beam search for options that fill all limits at once, and almost exactly.

A plan is dearer than the LP bound by its reduced costs and by the dual value of its slack.
Cheap options abound, so what is hard is to make their loads add up. The search settles one part
after the other, and ranks partial plans by how many good completions each can expect: by its
reduced costs and the slack of its finished limits, plus the strain that a `Guide` sees.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Floats2, Floats3, Ints
from evaluators.jit.decorators import kernel, subkernel
from solvers.portfolio.core import Knapsack
from solvers.portfolio.heuristics.guide import Guide, guide_for
from solvers.portfolio.ties import TIE
from solvers.search.meter import how_many_fit

GRAIN = 0.25
"""Partial plans whose slack differs by less than this share of the temperature count as one."""
SPAN = 64
"""Where slots are scarce, one whose rank is so many grains behind the best is dropped."""


class Beam(NamedTuple):
    """The partial plans of one stage. The last axis is the plan's."""

    used: Floats2
    """By limit, its load less the mean of its parts."""
    rank: Floats
    lower_bound: Floats
    """No completion costs less."""
    mark: Ints
    """A hash of its slack."""


class Scratch(NamedTuple):
    """What a search works in."""

    parents: Annotated[NDArray[np.int32], 2]
    options: Annotated[NDArray[np.int32], 2]
    """By stage, where each partial plan comes from."""
    salt: Ints
    room: Floats
    """By limit, the capacity less the mean of the parts so far."""
    pulled: Floats3
    """The stage's pulls x the miss of each partial plan."""
    ranks: Floats
    own: Floats
    """What each option adds to the rank of any partial plan."""


def beam_search(
    knapsack: Knapsack, temperature: float, cost_limit: float, width: int, seed: int
) -> Ints | None:
    """One option per part that fits and costs less than `cost_limit` above the core's value."""
    random = np.random.default_rng(seed)
    guide = guide_for(knapsack, temperature, random)
    (parts, places), limits = knapsack.rows.shape, len(knapsack.capacity)
    parents, options = np.empty((2, parts, width), np.int32)
    salt = random.integers(1, 2**62, limits) * 2 + 1
    pulled, own = np.empty((2, places, width)), np.empty(len(knapsack.cost))
    scratch = Scratch(
        parents, options, salt, knapsack.capacity.copy(), pulled, np.empty(width), own
    )
    beam, spare = (
        Beam(np.zeros((limits, width)), np.zeros(width), np.zeros(width), np.zeros(width, np.int64))
        for _ in range(2)
    )
    most = np.bincount(knapsack.rows[guide.order].ravel(), guide.high.ravel(), limits)
    beam.lower_bound[0] = knapsack.dual @ (knapsack.capacity - most).clip(0)
    last = _search(knapsack, guide, scratch, beam, spare, cost_limit, GRAIN * temperature)
    if last < 0:
        return None
    choice = np.empty(parts, np.int64)
    for stage in reversed(range(parts)):
        choice[guide.order[stage]], last = options[stage, last], parents[stage, last]
    return choice


def most_parts(knapsack: Knapsack) -> int:
    """The guide takes a few vectors over the limits for each load of a part."""
    return how_many_fit(5 * 8 * knapsack.rows.shape[1] * len(knapsack.capacity), share=0.35)


def most_width(knapsack: Knapsack) -> int:
    """What the memory holds, and no more than gives nearly every choice a slot of its own."""
    choices = np.exp(min(np.log(np.diff(knapsack.start)).sum(), 30.0))
    size = 8 * (len(knapsack.rows) + 4 * len(knapsack.capacity) + 6)
    return min(how_many_fit(size, share=0.15), 64 * round(choices))


@kernel
def _search(
    knapsack: Knapsack,
    guide: Guide,
    scratch: Scratch,
    beam: Beam,
    after: Beam,
    cost_limit: float,
    grain: float,
) -> int:
    """The slot of the best whole plan in the last stage, or -1."""
    alive = 1
    for stage in range(len(guide.order)):
        _pull(knapsack, guide, stage, scratch, beam, alive)
        _extend(knapsack, guide, stage, scratch, beam, alive, after, cost_limit, grain)
        alive = _gather(knapsack, guide, stage, scratch, beam, after)
        beam, after = after, beam
    best = -1
    for state in range(alive):
        if best < 0 or beam.lower_bound[state] < beam.lower_bound[best] - TIE * grain:
            best = state
    return best


@subkernel
def _pull(
    knapsack: Knapsack, guide: Guide, stage: int, scratch: Scratch, beam: Beam, alive: int
) -> None:
    """Split the next ranks into a plan's `rank`, an option's `own`, and a slope x its load."""
    part, pulled, used, rank = guide.order[stage], scratch.pulled, beam.used, beam.rank
    rows, mean, pulls = knapsack.rows[part], guide.mean[stage], guide.pulls[stage]
    for kind in range(2):
        for place in range(len(rows)):
            total, common = pulled[kind, place], 0.0
            for row in range(len(used)):
                common += pulls[kind, place, row] * guide.miss[row]
            for state in range(alive):
                total[state] = common
            for row in range(len(used)):
                pull = pulls[kind, place, row]
                if pull != 0:
                    for state in range(alive):
                        total[state] -= pull * used[row, state]

    for place, row in enumerate(rows):
        slope, lost = pulled[0, place], pulled[1, place]
        for state in range(alive):
            rank[state] += lost[state] ** 2
        if guide.closes[stage, place]:
            for state in range(alive):
                rank[state] -= slope[state] ** 2 / pulls[0, place, row]
                rank[state] -= knapsack.dual[row] * used[row, state]
                slope[state] = knapsack.dual[row] / 2
    for option in range(knapsack.start[part], knapsack.start[part + 1]):
        load, own = knapsack.load[option], knapsack.reduced[option]
        for one in range(len(rows)):
            for other in range(len(rows)):
                bend = pulls[0, one, rows[other]] * (not guide.closes[stage, one])
                own += bend * (load[one] - mean[one]) * (load[other] - mean[other])
        scratch.own[option] = own


@subkernel
def _extend(
    knapsack: Knapsack,
    guide: Guide,
    stage: int,
    scratch: Scratch,
    beam: Beam,
    alive: int,
    after: Beam,
    cost_limit: float,
    grain: float,
) -> None:
    """Try each option on each partial plan.

    A new plan's slot is a hash of its slack, and each slot keeps its best. That drops
    near-duplicates and selects without sorting.
    """
    part, load, slope, width = guide.order[stage], knapsack.load, scratch.pulled[0], len(after.rank)
    rows, mean, most = knapsack.rows[part], guide.mean[stage], guide.most[stage]
    for slot in range(width):
        after.rank[slot] = np.inf
    ranks, cutoff, fineness = scratch.ranks, np.inf, 1 / grain
    first, end = knapsack.start[part], knapsack.start[part + 1]
    span = SPAN * grain if alive * (end - first) > width else np.inf
    for option in range(first, end):
        for state in range(alive):
            ranks[state] = beam.rank[state] + scratch.own[option]
        for place in range(len(rows)):
            change = 2 * (load[option, place] - mean[place])
            for state in range(alive):
                ranks[state] -= slope[place, state] * change
        for state in range(alive):
            rank = ranks[state]
            if rank > cutoff:
                continue
            bound, mark = beam.lower_bound[state] + knapsack.reduced[option], beam.mark[state]
            for place, row in enumerate(rows):
                before = scratch.room[row] - beam.used[row, state]
                slack = before - load[option, place]
                if slack < guide.least[stage, place]:
                    bound = np.inf
                wasted = max(before - most[place] - guide.high[stage, place], 0.0)
                bound += knapsack.dual[row] * (max(slack - most[place], 0.0) - wasted)
                steps = 0 if guide.closes[stage, place] else int(slack * fineness)
                mark += scratch.salt[row] * (steps - int(before * fineness))
            slot = (((mark >> 32) & 0x7FFFFFFF) * width) >> 31
            if bound < cost_limit and rank < after.rank[slot] - TIE * grain:
                after.rank[slot], after.lower_bound[slot], after.mark[slot] = rank, bound, mark
                scratch.parents[stage, slot], scratch.options[stage, slot] = state, option
                cutoff = min(cutoff, rank + span)


@subkernel
def _gather(
    knapsack: Knapsack, guide: Guide, stage: int, scratch: Scratch, beam: Beam, after: Beam
) -> int:
    """Close up the slots that are filled, and give them their loads. Returns how many they are."""
    parents, options, alive = scratch.parents[stage], scratch.options[stage], 0
    for slot in range(len(parents)):
        parents[alive], options[alive] = parents[slot], options[slot]
        after.rank[alive], after.lower_bound[alive] = after.rank[slot], after.lower_bound[slot]
        after.mark[alive] = after.mark[slot]
        alive += after.rank[slot] < np.inf
    for row in range(len(beam.used)):
        for state in range(alive):
            after.used[row, state] = beam.used[row, parents[state]]
    for place, row in enumerate(knapsack.rows[guide.order[stage]]):
        scratch.room[row] -= guide.mean[stage, place]
        for state in range(alive):
            after.used[row, state] += (
                knapsack.load[options[state], place] - guide.mean[stage, place]
            )
    return alive
