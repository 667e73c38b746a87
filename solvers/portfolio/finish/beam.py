"""A beam search for options that fill all limits at once, and almost exactly.

A plan is dearer than the LP bound by its reduced costs and by the dual value of its slack.
Cheap options abound, so what is hard is to make their loads add up. The search settles one part
after the other, and ranks partial plans by how many good completions each can expect: if every
remaining part drew an option with a chance proportional to exp(-reduced cost / temperature), their
summed load would be about normal, and its density at the slack still left is that expectation.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Floats2, Floats3, Ints
from evaluators.jit.decorators import kernel
from solvers.portfolio.finish.core import Knapsack
from solvers.portfolio.ties import TIE
from solvers.search.meter import how_many_fit

GRAIN = 0.125
"""Partial plans whose slack differs by less than this share of the temperature count as one."""


class Guide(NamedTuple):
    """Per stage, what is known of the parts that come after it."""

    order: Ints
    mean: Floats2
    curvature: Floats3
    """Half the temperature x the inverse covariance; 0 for limits that no later part touches."""
    least: Floats2
    most: Floats2
    closed: Floats2
    """The dual of each limit that no later part touches; 0 for the others."""


def beam_search(
    knapsack: Knapsack, temperature: float, ceiling: float, width: int, seed: int
) -> Ints | None:
    """One option per part that fits and costs less than `ceiling` above the core's value."""
    random = np.random.default_rng(seed)
    guide = _guide(knapsack, temperature, random)
    salt = random.integers(1, 2**62, len(knapsack.capacity)) * 2 + 1
    parents, options = np.empty((2, len(guide.order), width), np.int32)
    last = _search(knapsack, guide, ceiling, GRAIN * temperature, salt, parents, options)
    if last < 0:
        return None
    choice = np.empty(len(guide.order), np.int64)
    for stage in reversed(range(len(choice))):
        choice[guide.order[stage]], last = options[stage, last], parents[stage, last]
    return choice


def most_parts(knapsack: Knapsack) -> int:
    """The guide takes a few matrices over the limits for each part."""
    return how_many_fit(5 * 8 * len(knapsack.capacity) ** 2, share=0.35)


def most_width(knapsack: Knapsack) -> int:
    """What the memory holds, and no more than gives nearly every choice a slot of its own."""
    choices = np.exp(min(np.log(np.diff(knapsack.start)).sum(), 30.0))
    size = 8 * (len(knapsack.rows) + 2 * len(knapsack.capacity) + 3)
    return min(how_many_fit(size, share=0.15), 64 * round(choices))


def _guide(knapsack: Knapsack, temperature: float, random: np.random.Generator) -> Guide:
    start, rows, load, _, reduced, capacity, dual = knapsack
    first, limits = start[:-1], len(capacity)
    part = np.repeat(np.arange(len(rows)), np.diff(start))
    chance = np.exp(-reduced / temperature)
    chance /= np.add.reduceat(chance, first)[part]
    mean = np.add.reduceat(chance[:, None] * load, first)
    spread = (load - mean[part]) * np.sqrt(chance)[:, None]
    covariance = np.stack(
        [np.add.reduceat(spread * column[:, None], first) for column in spread.T], axis=1
    )
    low, high = np.minimum.reduceat(load, first), np.maximum.reduceat(load, first)
    order = _order(knapsack, high > low, np.einsum("pii->p", covariance), random)
    stages, rows = np.arange(len(order))[:, None], rows[order]

    def after(values: Floats) -> Floats:
        per_stage = np.zeros((len(order), limits))
        np.add.at(per_stage, (stages, rows), values[order])
        return _later_sums(per_stage)

    per_stage = np.zeros((len(order), limits, limits))
    np.add.at(per_stage, (stages[:, :, None], rows[:, :, None], rows[:, None]), covariance[order])
    unused = capacity - np.bincount(knapsack.rows.ravel(), mean.ravel(), limits)
    left = np.where(dual < 0.5, np.maximum(unused, temperature), temperature)
    is_open = after((high > low).astype(float)) > 0
    inverse = np.linalg.inv(_later_sums(per_stage) + np.diag(left**2))
    curvature = temperature / 2 * inverse * is_open[:, :, None] * is_open[:, None]
    return Guide(order, after(mean) + left, curvature, after(low), after(high), dual * ~is_open)


def _later_sums(per_stage: Floats) -> Floats:
    sums = np.zeros_like(per_stage)
    sums[:-1] = np.cumsum(per_stage[:0:-1], axis=0)[::-1]
    return sums


def _order(
    knapsack: Knapsack, touches: np.ndarray, variance: Floats, random: np.random.Generator
) -> Ints:
    """Finish one limit after the other, so that few must come out right at the same time."""
    rows, limits = knapsack.rows, len(knapsack.capacity)
    noise = np.exp(0.3 * random.standard_normal(limits))
    turn = np.full(len(rows), limits)
    for step in range(limits):
        waiting = touches & (turn == limits)[:, None]
        count = np.bincount(rows[waiting], minlength=limits) * noise
        if not count.any():
            break
        limit = np.where(count > 0, count, np.inf).argmin()
        turn[(waiting & (rows == limit)).any(axis=1)] = step
    return np.lexsort((-variance, turn))


@kernel
def _search(
    knapsack: Knapsack,
    guide: Guide,
    ceiling: float,
    grain: float,
    salt: Ints,
    parents: Annotated[NDArray[np.int32], 2],
    options: Annotated[NDArray[np.int32], 2],
) -> int:
    """The slot of the best whole plan in the last stage, or -1.

    A partial plan's slot is a hash of its slack, and each slot keeps its best. That drops
    near-duplicates and selects without sorting.
    """
    start, rows, load, _, reduced, capacity, dual = knapsack
    width, limits, places = parents.shape[1], len(capacity), rows.shape[1]
    slack, next_slack = np.empty((width, limits)), np.empty((width, limits))
    spent, next_spent, score = np.empty(width), np.empty(width), np.empty(width)
    alive = 1
    offset, slope = np.empty(limits), np.empty(limits)
    own = np.empty(len(reduced))
    spent[0] = 0.0
    for row in range(limits):
        slack[0, row] = capacity[row]

    for stage in range(len(guide.order)):
        part = guide.order[stage]
        curvature, closed = guide.curvature[stage], guide.closed[stage]
        least, most, mean = guide.least[stage], guide.most[stage], guide.mean[stage]
        for option in range(start[part], start[part + 1]):
            own[option] = reduced[option]
            for one in range(places):
                for other in range(places):
                    bend = curvature[rows[part, one], rows[part, other]]
                    own[option] += bend * load[option, one] * load[option, other]
        for slot in range(width):
            score[slot] = np.inf

        for state in range(alive):
            base, sure, key = spent[state], spent[state], 0
            for row in range(limits):
                offset[row] = slack[state, row] - mean[row]
                base += closed[row] * slack[state, row]
                sure += dual[row] * max(slack[state, row] - most[row], 0.0)
                key += salt[row] * int(slack[state, row] / grain) * (closed[row] == 0)
            for row in range(limits):
                pull = 0.0
                for other in range(limits):
                    pull += curvature[row, other] * offset[other]
                base += pull * offset[row]
                slope[row] = 2 * pull + closed[row]

            for option in range(start[part], start[part + 1]):
                if spent[state] + reduced[option] >= ceiling:
                    break
                rank, floor, mark = base + own[option], sure + reduced[option], key
                for place in range(places):
                    row = rows[part, place]
                    before = slack[state, row]
                    after = before - load[option, place]
                    if after < least[row]:
                        floor = np.inf
                    rank -= slope[row] * load[option, place]
                    floor += dual[row] * (max(after - most[row], 0) - max(before - most[row], 0))
                    if closed[row] == 0:
                        mark += salt[row] * (int(after / grain) - int(before / grain))
                slot = (((mark >> 32) & 0x7FFFFFFF) * width) >> 31
                if floor < ceiling and rank < score[slot] - TIE * grain:
                    score[slot] = rank
                    parents[stage, slot], options[stage, slot] = state, option

        alive = 0
        for slot in range(width):
            if score[slot] < np.inf:
                state, option = parents[stage, slot], options[stage, slot]
                next_spent[alive] = spent[state] + reduced[option]
                for row in range(limits):
                    next_slack[alive, row] = slack[state, row]
                for place in range(places):
                    next_slack[alive, rows[part, place]] -= load[option, place]
                parents[stage, alive], options[stage, alive] = state, option
                score[alive] = score[slot]
                alive += 1
        slack, next_slack, spent, next_spent = next_slack, slack, next_spent, spent

    best = -1
    for state in range(alive):
        if best < 0 or score[state] < score[best] - TIE * grain:
            best = state
    return best
