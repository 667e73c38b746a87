"""The Markov chain of the real system, with the order in which the bases wait at the depot.

A state is the number of units in depot repair, the waiting orders from first to last, and at each
base the units in its shop and on their way to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.sparse import linalg
from threadpoolctl import threadpool_limits

from evaluators.arrays import Floats, Ints, positions_in
from evaluators.closed_loop.network import Base, LoopPerformance, Plan, RepairNetwork, performance

MAX_STATES, QUICK_STATES = 300_000, 50_000
_MOST_RESTARTS, _QUICK_RESTARTS = 300, 10
_COUNTLESS = 1e15
_MAX_DIRECT = 1_000
_SHIFT, _INVERSE_STEPS = 1e-13, 6


class LoopTooLargeError(ValueError):
    """The chain is larger than `MAX_STATES`."""

    def __init__(self, states: float) -> None:
        count = f"{states:,.0f}" if states < _COUNTLESS else f"more than {_COUNTLESS:.0e}"
        super().__init__(f"The exact chain has {count} states, and the limit is {MAX_STATES:,}.")


def count_states(network: RepairNetwork, plan: Plan) -> float:
    """The size of the chain, without building it; infinite beyond 1e15."""
    by_backlog = np.ones(1)
    for base, stock in zip(network.bases, plan.stock[1:].tolist(), strict=True):
        units, places = base.machines + stock, _has_shop(base) + _has_transport(base)
        before, others = by_backlog, np.arange(len(by_backlog))
        by_backlog = np.zeros(len(before) + units * (base.local_repair < 1))
        for own in range(len(by_backlog) - len(before) + 1):
            ways = special.comb(others + own, own) * special.comb(units - own + places, places)
            by_backlog[own : own + len(before)] += before * ways
            if by_backlog.sum() > _COUNTLESS:
                return np.inf
    return float(np.round(by_backlog.sum() + plan.stock[0] * by_backlog[0]))


def evaluate(network: RepairNetwork, plan: Plan) -> LoopPerformance:
    """The exact performance of a plan, if its chain fits."""
    if (size := count_states(network, plan)) > MAX_STATES:
        raise LoopTooLargeError(size)
    chain = _SystemChain(network, plan)
    balance = chain.balance()
    probability = None if _is_direct(network, balance) else _iterate(balance, _MOST_RESTARTS)
    return chain.performance(_eliminate(balance) if probability is None else probability)


def evaluate_if_quick(network: RepairNetwork, plan: Plan) -> LoopPerformance | None:
    """Evaluate exactly, or return None if that would take more than about a second."""
    if count_states(network, plan) > QUICK_STATES:
        return None
    chain = _SystemChain(network, plan)
    if _is_direct(network, balance := chain.balance()):
        return chain.performance(_eliminate(balance))
    probability = _iterate(balance, _QUICK_RESTARTS)
    return None if probability is None else chain.performance(probability)


def _has_shop(base: Base) -> bool:
    return base.local_repair > 0


def _has_transport(base: Base) -> bool:
    return base.local_repair < 1 and base.transport_time > 0


@dataclass(frozen=True)
class _DepotStates:
    """Arrays by state of the depot. The last two have a row for each base."""

    in_repair: Ints
    first_waiting: Ints
    after_repair: Ints
    waiting: Ints
    after_order: Ints


def _depot_states(stock: int, most_waiting: list[int]) -> _DepotStates:
    bases = range(len(most_waiting))
    states: list[tuple[int, tuple[int, ...]]] = [(count, ()) for count in range(stock + 1)]
    level = states[-1:]
    while level:
        level = [
            (count + 1, (*queue, base))
            for count, queue in level
            for base in bases
            if queue.count(base) < most_waiting[base]
        ]
        states += level
    index = {state: position for position, state in enumerate(states)}

    def after_order(count: int, queue: tuple[int, ...], base: int) -> int:
        return index.get((count + 1, queue if count < stock else (*queue, base)), 0)

    return _DepotStates(
        np.array([count for count, _ in states]),
        np.array([queue[0] if queue else -1 for _, queue in states]),
        np.array([index.get((count - 1, queue[1:]), 0) for count, queue in states]),
        np.array([[queue.count(base) for _, queue in states] for base in bases]),
        np.array([[after_order(*state, base) for state in states] for base in bases]),
    )


class _SystemChain:
    """States are rows of digits: the depot's state, then each base's shop and transport."""

    def __init__(self, network: RepairNetwork, plan: Plan) -> None:
        self._network, self._plan = network, plan
        machines = np.array([base.machines for base in network.bases])
        units = machines + plan.stock[1:]
        sends = [base.local_repair < 1 for base in network.bases]
        self._depot = _depot_states(int(plan.stock[0]), (units * sends).tolist())
        digits = np.arange(len(self._depot.in_repair))[np.newaxis]
        for index, base in enumerate(network.bases):
            free = units[index] - self._depot.waiting[index]
            digits = _with_digit(digits, free[digits[0]] * _has_shop(base))
            digits = _with_digit(digits, (free[digits[0]] - digits[-1]) * _has_transport(base))
        self._digits = digits
        self._strides = np.append(np.cumprod(digits.max(axis=1)[:0:-1] + 1)[::-1], 1)
        away = self._depot.waiting[:, digits[0]] + digits[1::2] + digits[2::2]
        self.working: Ints = np.minimum(machines[:, np.newaxis], units[:, np.newaxis] - away)

    def performance(self, probability: Floats) -> LoopPerformance:
        """The measures under this distribution over the states."""
        all_run = self.working == np.array([[base.machines] for base in self._network.bases])
        return performance(
            self._network, self._plan, all_run @ probability, self.working @ probability
        )

    def balance(self) -> sparse.csc_array:
        """The transposed generator."""
        keys = self._strides @ self._digits
        sources, targets, rates = [], [], []
        for rate, shift in self._moves():
            source = np.flatnonzero(rate)
            sources += [source, source]
            targets += [np.searchsorted(keys, (keys + shift)[source]), source]
            rates += [rate[source], -rate[source]]
        places = np.concatenate(targets), np.concatenate(sources)
        return sparse.csc_array((np.concatenate(rates), places), shape=(len(keys), len(keys)))

    def _moves(self) -> Iterator[tuple[Floats, Ints]]:
        """Each kind of event: its rate in every state, and what it adds to the state's key."""
        depot, state, repairers = self._depot, self._digits[0], self._plan.repairers
        bases = self._network.bases
        shipping = np.append(self._strides[2::2] * [_has_transport(base) for base in bases], 0)
        yield (
            self._network.depot_repair_rate * np.minimum(depot.in_repair[state], repairers[0]),
            (depot.after_repair[state] - state) * self._strides[0]
            + shipping[depot.first_waiting[state]],
        )
        in_stock = depot.in_repair[state] < self._plan.stock[0]
        for index, base in enumerate(bases):
            shop, transport = 1 + 2 * index, 2 + 2 * index
            failures = base.failure_rate * self.working[index]
            ordered = (depot.after_order[index][state] - state) * self._strides[0]
            yield failures * (1 - base.local_repair), ordered + in_stock * shipping[index]
            if _has_shop(base):
                busy = np.minimum(self._digits[shop], repairers[1 + index])
                yield failures * base.local_repair, self._strides[shop]
                yield busy * base.repair_rate, -self._strides[shop]
            if _has_transport(base):
                yield self._digits[transport] / base.transport_time, -self._strides[transport]


def _with_digit(digits: Ints, largest: Ints) -> Ints:
    """Repeat each state for every value of a further digit, from 0 to its `largest`."""
    copies = largest + 1
    return np.vstack([np.repeat(digits, copies, axis=1), positions_in(0 * copies, copies)])


def _is_direct(network: RepairNetwork, balance: sparse.csc_array) -> bool:
    """Whether sparse elimination is quick: the states are few, or form a two-dimensional grid.

    They form no grid if several bases send to the depot, since its queue has an order.
    """
    size, senders = balance.shape[0], sum(base.local_repair < 1 for base in network.bases)
    return bool(size <= _MAX_DIRECT or (senders <= 1 and balance.nnz <= 5 * size))


def _eliminate(balance: sparse.csc_array) -> Floats:
    """Find the steady state by inverse iteration, with a small shift that keeps LU stable."""
    size = balance.shape[0]
    shift = _SHIFT * (np.abs(balance.diagonal()).max() or 1.0)
    system = sparse.csc_array(shift * sparse.eye_array(size) - balance)
    factors = linalg.splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    probability = np.full(size, 1 / size)
    for _ in range(_INVERSE_STEPS):
        probability = factors.solve(probability)
        probability /= probability.sum()
    return probability


def _iterate(balance: sparse.csc_array, restarts: int) -> Floats | None:
    """Find the fixed point of a symmetric Gauss-Seidel sweep by LGMRES; None if that stalls."""
    size = balance.shape[0]
    forward, backward = (
        linalg.splu(part(balance, format="csc"), permc_spec="NATURAL", diag_pivot_thresh=0)
        for part in (sparse.tril, sparse.triu)
    )
    above, below = sparse.triu(balance, 1, format="csr"), sparse.tril(balance, -1, format="csr")
    even = np.full(size, 1 / np.sqrt(size))

    def imbalance(weights: Floats) -> Floats:
        swept = backward.solve(below @ forward.solve(above @ weights))
        return np.asarray(weights - swept + even * weights.mean() * np.sqrt(size))

    operator = linalg.LinearOperator((size, size), imbalance, dtype=np.float64)
    with threadpool_limits(1, "blas"):  # On a busy machine, its threads take 20 times as long.
        weights, stalled = linalg.lgmres(operator, even, rtol=1e-10, maxiter=restarts)
    return None if stalled else np.asarray(weights / weights.sum())
