"""Parts with scrap, waiting repairs and several demand states.

A surge of demand leaves both more repairs waiting, X, and more scrapped units on order, Z. So the
two are not independent given the demand state Y, as `chain.py` takes them to be. The units that are
away at the end of the fixed repair time are X + Z + D, where D is all demand in that time, and Z
counts what was scrapped in the span by which a purchase takes longer. The chain of (X, Y) starts
that span in its steady state, and `uniformisation.py` gives the joint law at its end.

Where that would take too long, the rule gets bounds that hold however X and Z depend on each other.
"""

import math
from functools import cached_property
from threading import Lock
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.lead_time import LeadTimeDemand, Scrap, tabulate, tail_sums
from evaluators.demand.markov import StackedDemand
from evaluators.dual_index.chain import UNREACHED, measure
from evaluators.dual_index.tables import build_tables, build_workspace
from evaluators.dual_index.uniformisation import Step, propagate

MOST_UPDATES = 4e9
"""A rule is evaluated exactly if that updates at most so many probabilities: a few seconds."""
RARE = 1e-14
"""The numbers of waiting repairs that are left out at either end have at most this chance."""
MEMORY = 35
"""After this many mean waits, the number of waiting repairs is independent of its start."""
SPLITS = 128
"""The bounds try this many ways to divide the stock between X and the other units."""
BOUND_UPDATES = 30.0 * SPLITS
"""The work of the bounds for each stock, in updates of a probability."""


class Curves(NamedTuple):
    """Measures by stock, from 0 up to a stock that never runs out."""

    backorders: Floats
    unfilled: Floats
    """The share of demands that wait."""


class Rule(NamedTuple):
    """What one part achieves with one threshold for each demand state."""

    thresholds: Ints
    """A threshold that is never reached is written as the part's reach."""
    expedited_rate: float
    most: Curves
    least: Curves
    """With `most`, bounds on the true curves. They are equal if the rule is evaluated exactly."""
    updates: float
    """The work of the evaluation, in updates of a probability."""


class _Waiting(NamedTuple):
    """The steady state of one rule's chain."""

    thresholds: Ints
    expedited_rate: float
    tails: Floats
    """P(X >= x, Y = y), by x and y, up to the last x that is not rare."""
    first: int
    """The first x that is not rare."""


class OverlapEvaluator:
    """Evaluates rules for parts with equally many demand states, and remembers them."""

    def __init__(
        self, demand: StackedDemand, fixed_time: Floats, mean_wait: Floats, scrap: Scrap
    ) -> None:
        self.tables = build_tables(demand, fixed_time, mean_wait, scrap)
        self._demand, self._fixed_time, self._scrap = demand, fixed_time, scrap
        self._span = np.minimum(scrap.time - fixed_time, MEMORY * mean_wait)
        self._law = LeadTimeDemand(self.tables.start, self.tables.tails, self.tables.losses)
        self._work, self._lock = build_workspace(self.tables), Lock()
        self._rules: dict[tuple[int, ...], Rule] = {}

    def measure(self, parts: Ints, policies: Ints) -> Floats:
        """By policy: the backorders, the share of demands that wait, and the expedited rate."""
        found = np.empty((len(parts), 3))
        for row, (part, policy) in enumerate(zip(parts.tolist(), policies, strict=True)):
            rule = self.rule(part, policy[1:])
            stock = min(policy[0], len(rule.most.backorders) - 1)
            found[row] = rule.most.backorders[stock], rule.most.unfilled[stock], rule.expedited_rate
        return found

    def expedited_rates(self, parts: Ints, thresholds: Ints) -> Floats:
        """Compute only the expedited rates, which need no joint law and take little time."""
        with self._lock:
            return self._solve_chains(parts, thresholds)

    def is_bounded(self, parts: Ints, policies: Ints) -> Flags:
        """The policies that are too large to evaluate exactly."""
        with self._lock:
            pairs = zip(parts.tolist(), policies[:, 1:], strict=True)
            updates = [self._updates(part, self._waiting(part, rule)) for part, rule in pairs]
        return np.array(updates) > MOST_UPDATES

    def rule(self, part: int, thresholds: Ints) -> Rule:
        with self._lock:
            key = part, *thresholds[: self._demand.states].tolist()
            if key not in self._rules:
                waiting = self._waiting(part, thresholds)
                if (same := (part, *waiting.thresholds.tolist())) not in self._rules:
                    self._rules[same] = self._evaluated(part, waiting)
                self._rules[key] = self._rules[same]
            return self._rules[key]

    def before_fixed_time(self, part: int, thresholds: Ints) -> Floats | None:
        """P(X + Z = w, Y = y), by y and w. None if no repair waits, or the rule is only bounded."""
        with self._lock:
            waiting = self._waiting(part, thresholds)
            is_exact = 0 < self._updates(part, waiting) <= MOST_UPDATES
            return self._joint_law(part, waiting) if is_exact else None

    def _solve_chains(self, parts: Ints, thresholds: Ints) -> Floats:
        """The expedited rates. The workspace is left with the steady state of the last rule."""
        policies, found = np.column_stack([0 * parts, thresholds]), np.empty((len(parts), 3))
        measure(self.tables, self._law, self._work, parts, policies, found)
        return found[:, 2]

    def _waiting(self, part: int, thresholds: Ints) -> _Waiting:
        tables, work = self.tables, self._work
        rate = float(self._solve_chains(np.array([part]), thresholds[None])[0])
        shares, own = tables.shares[part], work.thresholds
        tails = np.vstack([shares, work.above[: own.max()]])
        is_idle = (tails[own, np.arange(len(own))] <= UNREACHED * shares) & (own > 0)
        total = tails.sum(axis=1)
        first = max(int((total >= total[0] - RARE).sum()) - 1, 0)
        named = np.where(is_idle, tables.reach[part], own)
        return _Waiting(named, rate, tails[: int((total > RARE).sum())], first)

    def _updates(self, part: int, waiting: _Waiting) -> float:
        """About how many probabilities an exact evaluation updates; 0 if no repair waits."""
        levels, states = waiting.tails.shape
        peak = (self._demand.rates[part] - self._demand.generators[part].diagonal()).max()
        steps = (peak + levels / self.tables.mean_wait[part]) * self._span[part]
        counts = self._scrapped.largest[part] + 1
        counts = min(counts, 2 * (counts - self._scrapped.losses[self._scrapped.start[part]]))
        rows = (levels - waiting.first) * states
        return float((levels > 1) * rows * counts * (steps + 8 * math.sqrt(steps)))

    def _evaluated(self, part: int, waiting: _Waiting) -> Rule:
        updates = self._updates(part, waiting)
        if 0 < updates <= MOST_UPDATES:
            most = least = self._exact(part, self._joint_law(part, waiting))
        else:
            most, least = self._bounds(part, waiting)
            updates = 0.0 if updates == 0 else BOUND_UPDATES * len(most.backorders)
        return Rule(waiting.thresholds, waiting.expedited_rate, most, least, updates)

    def _joint_law(self, part: int, waiting: _Waiting) -> Floats:
        """P(X + Z = w, Y = y), by y and w."""
        tables, states = self.tables, self._demand.states
        level = np.arange(waiting.first, len(waiting.tails))[:, None]
        up = tables.rates[part] * (level < np.minimum(waiting.thresholds, level[-1]))
        down = level * (level > level[0]) / tables.mean_wait[part] + 0 * up
        scraps = self._demand.rates[part] * self._scrap.share[part] + 0 * up
        generator = tables.generators[part]
        leaving = up + down + scraps - generator.diagonal()
        uniform_rate, none = leaving.max(), np.zeros(states)
        step = Step(
            1 - leaving.ravel() / uniform_rate,
            scraps.ravel() / uniform_rate,
            np.concatenate([none, up[:-1].ravel()]) / uniform_rate,
            np.concatenate([down[1:].ravel(), none]) / uniform_rate,
            generator.clip(0) / uniform_rate,
            generator.argmax(axis=0),
        )
        earlier = _chances(self._scrapped_earlier.tails_of(part)).T
        counts = max(int(self._scrapped.largest[part]) + 2, earlier.shape[1])
        laws = np.zeros((2, len(level) + 2, states, 1 + counts))
        steady = _chances(waiting.tails[waiting.first :])
        laws[0, 1:-1, :, 1 : 1 + earlier.shape[1]] = steady[:, :, None] * earlier
        total, weights = (
            np.zeros((states, len(level) + counts)),
            _poisson(uniform_rate * self._span[part]),
        )
        propagate(step, laws.reshape(2, -1, 1 + counts), earlier.shape[1], weights, total)
        return np.hstack([np.zeros((states, waiting.first)), total])

    def _exact(self, part: int, joint: Floats) -> Curves:
        """Add the demand in the fixed time, which depends on the rest only through the state."""
        laws = [_chances(table.tails_of(part)).T for table in self._in_fixed_time]
        away, seen = (tail_sums(sum(map(np.convolve, joint, law), np.zeros(1))) for law in laws)
        return _curves(tail_sums(away[1:]), seen)

    def _bounds(self, part: int, waiting: _Waiting) -> tuple[Curves, Curves]:
        """With V = Z + D, in each state and for any x,

            E max(X + V - S, 0) <= E max(X - x, 0) + E max(V - (S - x), 0),
            P(X + V >= S)       <= P(X > x) + P(V >= S - x).

        From below, X + V is at least V, and the backorders are at least its mean less the stock.
        """
        shares, (levels, states) = self.tables.shares[part], waiting.tails.shape
        tails, seen = (table.tails_of(part) * shares for table in (self._law, self._seen))
        losses = tail_sums(np.vstack([tails[1:], np.zeros(states)]))
        above = np.vstack([waiting.tails[1:], np.zeros(states)])
        excess, stock = tail_sums(above), np.arange(levels + max(len(tails), len(seen)))
        backorders, unfilled = np.full((2, len(stock), states), np.inf)
        seen, weights = np.vstack([seen, np.zeros(states)]), seen[0] / shares.clip(1e-300)
        for x in np.unique(np.linspace(waiting.first, levels - 1, SPLITS).astype(int)).tolist():
            short = losses.take(stock - x, axis=0, mode="clip")
            short += np.outer((x - stock).clip(0), shares)
            np.minimum(backorders, excess[x] + short, out=backorders)
            waits = above[x] * weights + seen.take(stock - x, axis=0, mode="clip")
            np.minimum(unfilled, np.minimum(waits, seen[0]), out=unfilled)
        most = _curves(backorders.sum(axis=1), unfilled.sum(axis=1))
        if levels == 1:
            return most, most
        alone, mean = losses.sum(axis=1).take(stock, mode="clip"), (losses[0] + excess[0]).sum()
        return most, _curves(np.maximum(alone, mean - stock), seen.sum(axis=1))

    @cached_property
    def _seen(self) -> LeadTimeDemand:
        """Z + D as an arriving demand finds it."""
        terms = self._demand, self._fixed_time, self._scrap
        return tabulate(*terms, by_state=True, seen_by_demand=True)

    @cached_property
    def _in_fixed_time(self) -> list[LeadTimeDemand]:
        """D over time, and as an arriving demand finds it."""
        terms = self._demand, self._fixed_time
        return [tabulate(*terms, by_state=True, seen_by_demand=seen) for seen in (False, True)]

    @cached_property
    def _scrapped(self) -> LeadTimeDemand:
        """The law of Z."""
        return self._scrapped_in(self._scrap.time - self._fixed_time)

    @cached_property
    def _scrapped_earlier(self) -> LeadTimeDemand:
        """The law of the part of Z that was scrapped so early that it is independent of X."""
        return self._scrapped_in(self._scrap.time - self._fixed_time - self._span)

    def _scrapped_in(self, time: Floats) -> LeadTimeDemand:
        """The law of the units scrapped in this time, by the demand state at its end."""
        return tabulate(self._demand, 0 * time, Scrap(self._scrap.share, time), by_state=True)


def _chances(tails: Floats) -> Floats:
    """From P(N >= n) to P(N = n), along the first axis."""
    chances = tails.copy()
    chances[:-1] -= tails[1:]
    return np.maximum(chances, 0)


def _curves(backorders: Floats, unfilled: Floats) -> Curves:
    """Pad both curves to one length, ending with a zero where both have become negligible."""
    length = max(int((backorders > RARE).sum()), int((unfilled > RARE).sum()))
    curves = np.zeros((2, length + 1))
    for curve, values in zip(curves, (backorders, np.minimum(unfilled, 1)), strict=True):
        curve[: min(length, len(values))] = values[:length]
    return Curves(*curves)


def _poisson(mean: float) -> Floats:
    """The Poisson probabilities of 0, 1, ... events, with 0 for those that are negligible."""
    count = np.arange(1, int(mean + 8 * math.sqrt(mean)) + 12)
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean / count))])
    chances = np.exp(logs - logs.max())
    chances[chances < RARE / 100] = 0.0
    return np.asarray(chances / chances.sum())
