"""Block elimination, against the whole chain solved as one dense system."""

import numba
import numpy as np
import pytest

from evaluators.dual_index import elimination
from evaluators.dual_index.chain import open_chain, set_thresholds
from evaluators.dual_index.tables import build_tables, build_workspace
from tests.evaluators.chains import random_demand

STOCK, BACKORDER_PRICE, RUSH_PRICE, LEVELS = 4, 7.0, 0.9, 9


@numba.njit
def solve_rules(tables, work, rules):
    """Each rule in turn, so that the later ones reuse the levels that they share."""
    chain = open_chain(tables, 0, work)
    for rule in range(len(rules)):
        set_thresholds(chain, rules[rule])
        elimination.eliminate(chain, LEVELS)
    elimination.substitute_upwards(chain, STOCK, BACKORDER_PRICE, RUSH_PRICE, 0, LEVELS)
    elimination.substitute_downwards(chain, 0, LEVELS - 1)
    elimination.substitute_transposed(chain, LEVELS)


def dense(demand, tables, thresholds):
    """The steady state and the relative values, by level and demand state."""
    levels, (rates,) = np.arange(LEVELS + 1), demand.rates
    inflow = (levels[:, None] < thresholds) * rates
    moves = np.kron(np.eye(LEVELS + 1), demand.generators[0])
    moves += np.diag(inflow[:-1].ravel(), len(rates))
    moves += np.diag(np.repeat(levels[1:] / tables.mean_wait[0], len(rates)), -len(rates))
    moves -= np.diag(moves.sum(axis=1))
    tails = np.vstack([tables.tails, np.zeros((STOCK, len(rates)))])
    rises = BACKORDER_PRICE * tails[np.maximum(STOCK - levels[:-1], 0)]
    costs = np.vstack([0 * rates, rises.cumsum(axis=0)]) + RUSH_PRICE * (rates - inflow)
    system = np.column_stack([-np.ones(len(moves)), moves[:, 1:]])
    law = np.linalg.solve(system.T, -np.eye(len(moves))[0])
    values = np.append(0, np.linalg.solve(system, -costs.ravel())[1:])
    return law.reshape(inflow.shape), values.reshape(inflow.shape)


@pytest.mark.slow
@pytest.mark.parametrize("states", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(5))
def test_margins_and_the_law_are_those_of_the_dense_chain(seed, states):
    demand = random_demand(seed, states)
    tables = build_tables(demand, np.ones(1), np.array([1.7]))
    work, rules = build_workspace(tables), np.random.default_rng(seed).integers(0, 9, (3, states))
    solve_rules(tables, work, rules)
    law, values = dense(demand, tables, rules[-1])
    above = np.cumsum(law[:0:-1], axis=0)[::-1]
    assert work.above[:LEVELS] == pytest.approx(above, abs=1e-9)
    assert work.excess[0] == pytest.approx(np.arange(LEVELS + 1) @ law.sum(axis=1), abs=1e-9)
    assert work.differences[:LEVELS] == pytest.approx(np.diff(values, axis=0), rel=1e-6, abs=1e-7)
