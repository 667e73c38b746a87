"""The depot's chain and the coverage of an interval, against closed forms and simulation."""

from itertools import product
from math import factorial, prod

import numpy as np
import pytest

from evaluators.echelon.coverage import coverage
from evaluators.echelon.depot_chain import depot_chain

STOCKS = [(0, 0, 0), (2, 0, 1), (1, 1, 0), (0, 2, 2), (3, 1, 1)]


def chain_of(stock, quantity=1, ship_time=0.0, rate=0.05):
    return depot_chain(rate, quantity, 8.0, np.array(stock), np.full(len(stock) - 1, ship_time), 0)


@pytest.mark.parametrize("quantity", [1, 3])
@pytest.mark.parametrize("stock", STOCKS)
def test_the_depot_chains_law_balances_its_moves(stock, quantity):
    chain, transit = chain_of(stock, quantity)
    flow, states = chain.law[chain.source] * chain.rate, len(chain.law)
    into, out_of = (np.bincount(ends, flow, states) for ends in (chain.target, chain.source))
    assert into == pytest.approx(out_of, rel=1e-9, abs=1e-15)
    assert chain.law.sum() == pytest.approx(1)
    assert chain.law[chain.first_down :].sum() == pytest.approx(transit.down)
    falls = (chain.source < chain.first_down) & (chain.target >= chain.first_down)
    if stock[1] or not stock[0]:  # Else a shipment that takes no time counts as an outage too.
        assert flow[falls].sum() == pytest.approx(transit.outages, rel=1e-4)


@pytest.mark.parametrize("stock", STOCKS)
def test_the_depot_chain_is_down_as_often_as_the_explicit_queue(stock):
    """A state is the number in repair and the line of bases that wait, first to last."""
    depot, held = stock[0], stock[1:]
    lines = [
        line
        for length in range(sum(held) + 3)
        for line in product(range(2), repeat=length)
        if all(line.count(base) <= held[base] + 1 for base in range(2))
    ]
    states = [(busy, ()) for busy in range(depot)] + [(depot + len(line), line) for line in lines]
    moves = np.zeros((len(states), len(states)))
    for here, (busy, line) in enumerate(states):
        for base in range(2):
            if line.count(base) <= held[base]:
                moves[here, states.index((busy + 1, (*line, base) if busy >= depot else ()))] += (
                    0.05
                )
        if busy:
            moves[here, states.index((busy - 1, line[1:]))] += busy / 8
    moves -= np.diag(moves.sum(axis=1))
    moves[:, 0] = 1
    law = np.linalg.solve(moves.T, np.eye(len(states))[0])
    down = sum(p for p, (_, line) in zip(law, states, strict=True) if line.count(0) > held[0])
    assert chain_of(stock)[1].down == pytest.approx(down, rel=1e-4)


@pytest.mark.parametrize("held", [0, 1, 3])
def test_one_base_without_depot_stock_is_an_erlang_loss_system(held):
    load = 0.05 * (8 + 2)
    terms = [prod([load] * count) / factorial(count) for count in range(held + 2)]
    assert chain_of((0, held), ship_time=2.0)[1].down == pytest.approx(terms[-1] / sum(terms))


def simulated_coverage(rate, length, fixed, count=20_000):
    random, before = np.random.default_rng(0), 12 * length
    most = int(3 * rate * (1 + before)) + 20
    starts = random.exponential(1 / rate, (count, most)).cumsum(axis=1) - before
    ends = starts + (length if fixed else random.exponential(length, starts.shape))
    reached = np.maximum.accumulate(ends.clip(0, 1), axis=1)
    earlier = np.column_stack([np.zeros(count), reached[:, :-1]])
    return (reached - np.maximum(starts.clip(0, 1), earlier)).clip(0).sum(axis=1)


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize(("rate", "length"), [(0.5, 0.014), (6, 0.014), (40, 0.005), (1.5, 0.2)])
def test_coverage_has_the_mean_and_the_law_of_a_simulation(rate, length, fixed):
    found, seen = coverage(rate, length, fixed), simulated_coverage(rate, length, fixed)
    assert found.chance.sum() == pytest.approx(1)
    assert found.chance @ found.share == pytest.approx(-np.expm1(-rate * length), rel=0.01)
    assert found.clear == pytest.approx(np.mean(seen == 0), abs=0.01)
    for level in length * (np.arange(12) + 0.53):
        chance = found.chance[found.share <= level].sum()
        assert chance == pytest.approx(np.mean(seen <= level), abs=0.02)


def test_without_outages_nothing_is_covered():
    assert [np.ravel(each).tolist() for each in coverage(0.0, 0.1, True)] == [[0], [1], [1]]
