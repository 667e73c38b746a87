"""A policy's mean backorders while its part's demand is in given states.

With X the repairs that wait, Y the demand state and D the units that fail in the fixed time t that
follows, the backorders in a set A of states are

    E[max(X + D - stock, 0) w(Y(t))],   where w is 1 / P(Y in A) on A, and 0 elsewhere.

That is the formula of `chain.py`, on tables of D in which each outcome has the weight w. Where
scrapped units depend on X, `overlap.py` gives their joint law.
"""

import numpy as np

from evaluators.arrays import Floats, Ints, positions_in, starts_of
from evaluators.blocks import Spread
from evaluators.demand.lead_time import LeadTimeDemand, table_blocks, tabulate, tail_sums
from evaluators.demand.markov import StackedDemand, stacks
from evaluators.dual_index.chain import measure
from evaluators.dual_index.overlap import OverlapEvaluator
from evaluators.dual_index.parts import RepairableParts
from evaluators.dual_index.tables import Tables, build_tables, build_workspace


def backorders_by_state(
    parts: RepairableParts, policies: Ints, mean: Floats, group: Ints, spread: Spread = map
) -> Floats:
    """For each demand state, the share of time in its group of states and the backorders then.

    `mean` has each policy's long-run backorders. `group` and both rows of the result are laid out
    like the rates. A group holds states that are reported as one; a part's are numbered from 0.
    """
    start = parts.demand.rate_start
    pieces = (
        (parts.take(b), policies[b], mean[b], group[start[b.start] : start[b.stop]])
        for b in table_blocks(parts.demand, parts.mean_lead_time)
    )
    return np.hstack(list(spread(_of_block, pieces)))


def _of_block(block: tuple[RepairableParts, Ints, Floats, Ints]) -> Floats:
    parts, policies, mean, group = block
    found = np.zeros((2, len(group)))
    for waits in (False, True):
        for which, demand in stacks(parts.demand, np.flatnonzero((parts.mean_wait > 0) == waits)):
            places = parts.demand.rate_start[which, None] + np.arange(demand.states)
            stack = _Stack(parts.take(which), demand, policies[which], waits)
            found[:, places] = _of_groups(stack, demand.shares, group[places], mean[which])
    return found


def _of_groups(stack: "_Stack", shares: Floats, group: Ints, mean: Floats) -> Floats:
    """The likeliest group's backorders follow from the mean and the others, which saves a table."""
    is_in = group[:, None, :] == np.arange(group.max() + 1)[:, None]
    time, parts = (is_in * shares[:, None]).sum(axis=2), np.arange(len(group))
    usual, *others = np.argsort(-time, axis=1, kind="stable").T
    backorders = np.zeros_like(time)
    for each in others:
        weights = is_in[parts, each] / time[parts, each, None].clip(1e-300)
        backorders[parts, each] = stack.backorders(
            np.where(time[parts, each, None] > 0, weights, 1)
        )
    backorders[parts, usual] = (mean - (time * backorders).sum(axis=1)).clip(0) / time[parts, usual]
    return np.array([np.take_along_axis(each, group, axis=1) for each in (time, backorders)])


class _Stack:
    """Parts with equally many states, of which all or none have a time to wait."""

    def __init__(
        self, parts: RepairableParts, demand: StackedDemand, policies: Ints, waits: bool
    ) -> None:
        self._parts, self._demand, self._policies = parts, demand, policies
        self._tables: Tables | None = None
        self._joint_laws: dict[int, Floats] = {}
        if waits:  # Only the chain is needed, so its own tables are left all but empty.
            at_once = parts.scrap._replace(time=0 * parts.scrap.time)
            self._tables = build_tables(demand, 0 * parts.fixed_time, parts.mean_wait, at_once)
        for part in np.flatnonzero(parts.overlaps).tolist():
            one = parts.take(own := slice(part, part + 1))
            stacked = StackedDemand(demand.rates[own], demand.generators[own])
            evaluator = OverlapEvaluator(stacked, one.fixed_time, one.mean_wait, one.scrap)
            if (law := evaluator.before_fixed_time(0, policies[part, 1:])) is not None:
                self._joint_laws[part] = law

    def backorders(self, weights: Floats) -> Floats:
        """The mean backorders under weights w on the demand state, which are by part and state."""
        parts, stock, tables = self._parts, self._policies[:, 0], self._tables
        terms = self._demand, parts.fixed_time
        law = tabulate(*terms, parts.scrap, by_state=tables is not None, end_weights=weights)
        found = law.loss(np.arange(len(parts)), stock)
        if tables is not None:
            found = found + _added_by_waiting(tables, law, self._policies)
        if self._joint_laws:
            law = tabulate(*terms, by_state=True, end_weights=weights)
            for part, joint in self._joint_laws.items():
                found[part] = _from_joint_law(joint, law.tails_of(part), stock[part])
        return np.maximum(found, 0)


def _added_by_waiting(tables: Tables, law: LeadTimeDemand, policies: Ints) -> Floats:
    """The sum over x and y of P(X > x, y) T(stock - x, y), where T are the tails in `law`.

    As its share of demands that wait, `measure` gives the mean of any table at `stock - X`. So it
    is handed the sums of T over the units up to the stock, as far back as X can reach.
    """
    thresholds = policies[:, 1 : 1 + tables.rates.shape[1]] * (tables.rates > 0)
    levels = np.minimum(thresholds.max(axis=1), tables.reach)
    start, part = starts_of(levels + 1), np.arange(len(levels)).repeat(levels + 1)
    units = positions_in(policies[:, 0] - levels, levels + 1).clip(0)
    tails = law.tails[law.start[part] + np.minimum(units, law.largest[part])]
    sums = np.cumsum(tails * (units <= law.largest[part])[:, None], axis=0)
    table = LeadTimeDemand(start, sums[start[part + 1] - 1] - sums, np.zeros(len(sums)))
    shifted, found = np.column_stack([levels, thresholds]), np.empty((len(levels), 3))
    measure(tables, table, build_workspace(tables), np.arange(len(levels)), shifted, found)
    return found[:, 1]


def _from_joint_law(joint: Floats, tails: Floats, stock: int) -> float:
    """E max(W + D - stock, 0), from P(Y = y, W = w) and the tails of D by units and y."""
    losses = tail_sums(tails) - tails
    left = stock - np.arange(joint.shape[1])
    short = losses.take(left, axis=0, mode="clip") + np.outer((-left).clip(0), tails[0])
    return float((joint.T * short).sum())
