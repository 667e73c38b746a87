"""The law of Markov-modulated Poisson demand D over a fixed time t.

Its generating function, joint in the state at the end, is exp(t (Q + (z - 1) diag(rates))): see
Fischer and Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook". We take it on
a circle and invert it by FFT, which costs n log n for n units and is right to about 1e-15. On a
circle of radius r above 1, the error in the chance of k units falls by a further r^k.

Units that are bought anew stay away for another time. Where only they count, or only the others,
the rates are thinned, and the function is a product of two such exponentials.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Complexes, Floats, Floats2, Ints, starts_of
from evaluators.demand.kept_tables import kept
from evaluators.demand.markov import StackedDemand
from evaluators.demand.process import Demand

ROUNDING = 1e-14
"""A smaller probability of k units, times r^k, is lost in the rounding, and counts as 0."""
TILT = 0.7
"""The radius is 1 + TILT / (peak mean), at most 2. That at most doubles the function."""
BATCH = 2**15
"""How many numbers are transformed at once: enough to hide Python, few enough for the cache."""
LONG = 4096
"""A law that may reach this far is inverted alone, by `two_scales.py`, on the unit circle."""
ROWS_AT_ONCE, LEAST_ROWS = 2**21, 2**7
"""The rows in one block of tables, and the least that a part counts for."""
ORDERS_IN_A_TABLE = 20
"""A table of scenarios reaches about this many mean orders beyond its mean."""
FADED = 40
"""exp(-x) is lost beside 1 from this x on."""
TAYLOR_TERMS, TAYLOR_RADIUS = 10, 0.125
"""This many terms give the exponential of a matrix of this norm to full precision."""


class Scrap(NamedTuple):
    """By part: the chance that a failed unit is bought anew, and the fixed time that this takes."""

    share: Floats
    time: Floats

    @classmethod
    def none(cls, parts: int) -> "Scrap":
        return cls(np.zeros(parts), np.zeros(parts))

    def take(self, parts: Ints | slice) -> "Scrap":
        return Scrap(self.share[parts], self.time[parts])

    def mean_time(self, repair_time: Floats) -> Floats:
        """The mean time for which a failed unit is away, repaired or replaced."""
        return repair_time + self.share * (self.time - repair_time)


class LeadTimeDemand(NamedTuple):
    """Tables with a row for k = 0, 1, ... units, part after part. Past its last row, all is 0."""

    start: Ints
    """Each part's first row, and the number of rows."""
    tails: Floats2
    """P(D >= k): a column for each state at the start, or one column for the steady state."""
    losses: Floats
    """E max(D - k, 0) in the steady state."""

    @property
    def largest(self) -> Ints:
        """The most demand that each part can see."""
        return np.diff(self.start) - 1

    def tails_of(self, part: int) -> Floats:
        """One part's P(D >= k), by k and column."""
        return self.tails[self.start[part] : self.start[part + 1]]

    def tail(self, parts: Ints, units: Ints) -> Floats:
        """P(D >= units), from a table of the steady state."""
        rows, last = self.start[parts] + units, self.start[parts + 1] - 1
        return np.where(rows <= last, self.tails[np.minimum(rows, last), 0], 0.0)

    def loss(self, parts: Ints, units: Ints) -> Floats:
        """E max(D - units, 0)."""
        return self.losses[np.minimum(self.start[parts] + units, self.start[parts + 1] - 1)]

    def last_above(self, chances: Floats) -> Ints:
        """For each part and probability, the largest k with P(D >= k) above it, or else 0."""
        first, last = self.start[:-1, None], self.start[1:, None] - 1
        rows, tails = first.repeat(chances.shape[1], axis=1), self.tails[:, 0]
        for power in reversed(range(int(self.largest.max()).bit_length())):
            some = np.flatnonzero(self.largest >> power)
            further = np.minimum(rows[some] + 2**power, last[some])
            rows[some] = np.where(tails[further] > chances[some], further, rows[some])
        return rows - first


def poisson_reach(mean: Floats) -> Ints:
    """A count that a Poisson variable of at most this mean reaches with probability below 1e-15."""
    return (mean + 8 * np.sqrt(mean) + 11).astype(np.int64)


def table_blocks(demand: Demand, time: Floats) -> list[slice]:
    """Split the parts into blocks whose tables fit in memory together."""
    rows = np.maximum.reduceat(demand.rates, demand.rate_start[:-1]) * time
    if (scenarios := demand.scenarios) is not None:
        rough = scenarios.rates * time[:, None] + ORDERS_IN_A_TABLE * scenarios.sizes
        rows = np.maximum(rows, rough.max(axis=1))
    before = starts_of(np.maximum(rows, LEAST_ROWS).astype(np.int64))[:-1]
    cuts = np.flatnonzero(np.diff(before // ROWS_AT_ONCE, prepend=-1)).tolist()
    return [slice(first, end) for first, end in pairwise([*cuts, len(demand)])]


def tabulate(
    demand: StackedDemand,
    time: Floats,
    scrap: Scrap | None = None,
    *,
    by_state: bool,
    seen_by_demand: bool = False,
    end_weights: Floats | None = None,
) -> LeadTimeDemand:
    """Tabulate each part's demand over its own time, and its scrapped demand over that one's.

    Both end at the same moment. The state is that at the start of `time`.

    With `seen_by_demand`, each outcome is weighted by the rate at the end over the mean rate,
    which gives the law of what an arriving demand finds before it. Parts without scenarios may
    have any other `end_weights`, by part and state.
    """
    scrap = scrap or Scrap.none(len(demand))
    weights = np.ones_like(demand.rates) if end_weights is None else end_weights
    if seen_by_demand:
        mean = demand.mean_rates[:, None]
        weights = np.divide(demand.rates, mean, out=np.ones_like(weights), where=mean > 0)
    flags = by_state, seen_by_demand
    terms = demand.rates, demand.generators, *(demand.scenarios or ()), time, *scrap, weights, flags
    return kept(terms, partial(_tabulated, demand, time, scrap, weights, *flags))


def _tabulated(
    demand: StackedDemand,
    time: Floats,
    scrap: Scrap,
    weights: Floats,
    by_state: bool,
    seen_by_demand: bool,
) -> LeadTimeDemand:
    if demand.scenarios is not None:
        from evaluators.demand.scenario_law import scenario_tables  # It loads Numba.

        bought = np.where(scrap.share > 0, scrap.time, time)
        spans = np.column_stack([np.minimum(time, bought), np.abs(time - bought)])
        counted = np.where(bought > time, scrap.share, 1 - scrap.share)
        return LeadTimeDemand(*scenario_tables(demand.scenarios, spans, counted, seen_by_demand))
    lengths = np.zeros(len(demand), np.int64)
    pieces = []
    peak = demand.rates.max(axis=1) * scrap.mean_time(time)
    reach = poisson_reach(peak)
    for parts, size in _batches(reach, demand.states):
        some = StackedDemand(demand.rates[parts], demand.generators[parts])
        rise = TILT / np.maximum(peak[parts, None], TILT)
        turns = np.expm1(-2j * np.pi / size * np.arange(size // 2 + 1))
        shifts = turns + rise * (turns + 1)
        values = _generating(some, time[parts], scrap.take(parts), weights[parts], shifts)
        tails, losses = _invert(values, demand.shares[parts], rise, size, by_state)
        kept = tails.any(axis=1)
        lengths[parts] = kept.sum(axis=1)
        pieces.append((parts, kept, tails.transpose(0, 2, 1)[kept], losses[kept]))

    before, long_rows = starts_of(lengths), 0
    room = before[-1] + reach[reach >= LONG].sum()
    all_tails, all_losses = np.empty((room, demand.states if by_state else 1)), np.empty(room)
    for part in np.flatnonzero(reach >= LONG):
        one = np.array([part])
        some = StackedDemand(demand.rates[one], demand.generators[one])
        generating = partial(_generating, some, time[one], scrap.take(one), weights[one])
        own = slice(before[part] + long_rows, before[part] + long_rows + reach[part])
        lengths[part] = _tabulate_long(
            generating, demand.shares[part], all_tails[own], all_losses[own]
        )
        long_rows += lengths[part]

    start = starts_of(lengths)
    for parts, kept, tails, losses in pieces:
        rows = (start[parts, None] + np.arange(kept.shape[1]))[kept]
        all_tails[rows], all_losses[rows] = tails, losses
    return LeadTimeDemand(start, all_tails[: start[-1]], all_losses[: start[-1]])


def _tabulate_long(
    generating: Callable[[Complexes], Complexes], shares: Floats, tails: Floats, losses: Floats
) -> int:
    """Write the table of one long law. Returns the number of its rows."""
    from evaluators.demand.two_scales import chances, sum_up  # It loads Numba.

    is_by_state = tails.shape[1] > 1

    def columns(shifts: Complexes) -> Complexes:
        values = generating(shifts[None])[0]
        return values if is_by_state else (shares[:, None] * values).sum(axis=0, keepdims=True)

    return sum_up(chances(columns, len(losses)), shares, ROUNDING, tails, losses)


def _batches(reach: Ints, states: int) -> Iterator[tuple[Ints, int]]:
    """Group the short laws by transform size: 4, 5, 6, 7 or 8 times a power of two."""
    step = 2 ** (np.log2(reach).astype(np.int64) - 2)
    sizes = np.where(reach < LONG, -(-reach // step) * step, 0)
    for size in np.unique(sizes[sizes > 0]).tolist():
        parts = np.flatnonzero(sizes == size)
        count = max(BATCH // (size * states), 1)
        for first in range(0, len(parts), count):
            yield parts[first : first + count], size


def _generating(
    demand: StackedDemand, time: Floats, scrap: Scrap, weights: Floats, shifts: Complexes
) -> Complexes:
    """The generating function, by part, state and shift."""
    transform = {1: _poisson, 2: _two_states}.get(demand.states, _many_states)

    def over(generators: Floats, span: Floats, counted: Floats, after: NDArray[Any]) -> Complexes:
        demands = demand.rates * (span * counted)[:, None]
        return transform(generators * span[:, None, None], demands, after, shifts)

    bought, ones = np.where(scrap.share > 0, scrap.time, time), np.ones(len(time))
    both = np.minimum(time, bought)
    values = over(demand.generators, both, ones, weights[:, :, None])
    if (time > both).any():
        values = over(demand.generators, time - both, 1 - scrap.share, values)
    if (bought > both).any():
        values *= over(demand.reversed_generators, bought - both, scrap.share, np.ones_like(values))
    return values


def _invert(
    values: Complexes, shares: Floats, rise: Floats, size: int, by_state: bool
) -> tuple[Floats, Floats]:
    """Invert by FFT to the tails, by part, column and units, and the losses, by part and units."""
    if not by_state:
        values = (shares[:, :, None] * values).sum(axis=1, keepdims=True)
    fading = np.exp(-np.log1p(rise) * np.arange(size))[:, None]
    tails = np.minimum.accumulate(tail_sums(np.fft.irfft(values, size) * fading, 2), axis=2)
    is_kept = tails >= ROUNDING * np.maximum(tails[:, :, :1], 1) * fading
    tails *= np.logical_and.accumulate(is_kept, axis=2)
    steady = (shares[:, :, None] * tails).sum(axis=1) if by_state else tails[:, 0]
    losses = np.zeros_like(steady)
    losses[:, :-1] = tail_sums(steady[:, 1:], 1)
    return tails, losses


def tail_sums(terms: Floats, axis: int = 0) -> Floats:
    """The sum of each term and all after it, along the axis."""
    return np.flip(np.cumsum(np.flip(terms, axis), axis), axis)


# Each of these gives exp(switches + shift diag(demands)) @ weights, by part, state and shift.


def _poisson(switches: Floats, demands: Floats, weights: Complexes, shifts: Complexes) -> Complexes:
    return np.asarray(weights * np.exp(demands[:, :, None] * shifts[:, None]))


def _two_states(
    switches: Floats, demands: Floats, weights: Complexes, shifts: Complexes
) -> Complexes:
    """exp(M) = exp(e) (I + (M - e I) (1 - exp(-g)) / g), with eigenvalues e and e - g."""
    up, down = switches[:, 0, 1, None], switches[:, 1, 0, None]
    first, second = demands[:, :1] * shifts, demands[:, 1:] * shifts
    gap = np.sqrt((first - second + (down - up)) ** 2 + 4 * up * down)
    trace = first + second - (up + down)
    slow, fast = (trace + gap) / 2, (trace - gap) / 2
    # The smaller eigenvalue comes from the determinant, where no large terms cancel.
    is_smaller = trace.real * gap.real + trace.imag * gap.imag < 0
    np.divide(first * second - up * second - down * first, fast, out=slow, where=is_smaller)
    faded = np.expm1(-gap, out=np.full_like(gap, -1), where=gap.real < FADED)
    factor = np.divide(-faded, gap, out=np.ones_like(gap), where=gap != 0)
    growth = np.exp(slow)
    left, right = weights[:, 0], weights[:, 1]
    rows = [
        growth * (left + factor * ((first - slow) * left + up * (right - left))),
        growth * (right + factor * ((second - slow) * right + down * (left - right))),
    ]
    return np.stack(rows, axis=1)


def _many_states(
    switches: Floats, demands: Floats, weights: Complexes, shifts: Complexes
) -> Complexes:
    parts, states = demands.shape
    values = np.broadcast_to(weights, (parts, states, shifts.shape[1])).astype(complex)
    count = max(BATCH // (parts * states**2), 1)
    for first in range(0, shifts.shape[1], count):
        some = slice(first, first + count)
        diagonals = demands[:, None, :, None] * shifts[:, some, None, None] * np.eye(states)
        change = exponential_less_identity(switches[:, None] + diagonals)
        values[:, :, some] += np.einsum("psij,pjs->pis", change, values[:, :, some])
    return values


def exponential_less_identity(matrices: NDArray[Any]) -> NDArray[Any]:
    """exp(M) - I by scaling and squaring; without I, squaring loses no small entries."""
    norm = np.abs(matrices).sum(axis=-1).max()
    squarings = int(np.ceil(np.log2(max(norm / TAYLOR_RADIUS, 1))))
    scaled = matrices / 2.0**squarings
    change = scaled / TAYLOR_TERMS
    for term in range(TAYLOR_TERMS - 1, 0, -1):
        change = (scaled + scaled @ change) / term
    for _ in range(squarings):
        change = 2 * change + change @ change
    return change
