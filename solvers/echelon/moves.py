"""A Lagrange multiplier for the constraint that owned spares may move, but not be sold.

The nested search treats each site apart, so it may hold fewer spares of a part than are owned. For
any *rebate* r >= 0 on each of the part's spares,

    the least of  value(stock) - r x (total stock - total owned)

is a lower bound on the constrained problem. A bisection on r finds the best of these bounds.
"""

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.echelon.block import Block, Workspace

_HALVINGS = 10


def place_owned(block: Block, space: Workspace, work: Floats, bound: Floats) -> None:
    """Repair the stock and the `bound` of each family whose search sold owned spares.

    The bound is infinite where the repaired stock is proven best. The rebates stay in the nodes.
    """
    nodes, family_of = space.problem.nodes, block.family_of
    unit, owned = nodes["unit_cost"].copy(), nodes["owned"].sum(axis=1)
    is_sold = space.stock.sum(axis=1) < owned
    if not (families := np.unique(family_of[is_sold])).size:
        return
    saved = np.where(nodes["min_stock"] < nodes["owned"], unit - nodes["move_cost"], -np.inf)
    low, high = np.zeros(len(owned)), np.where(is_sold, saved.max(axis=1).clip(0), 0.0)
    best, least = space.stock.copy(), np.full(len(bound), np.inf)
    kept, rebate, bound[families] = np.zeros(len(owned)), high.copy(), -np.inf
    for _ in range(_HALVINGS):
        spans = block.spans[families]
        nodes["unit_cost"] = unit - rebate[:, None]
        new_bound = np.minimum(space.search(spans, work[families]), space.values(spans))
        new_bound += np.bincount(family_of, rebate * owned)[families]
        is_sold = space.stock.sum(axis=1) < owned
        low, high = np.where(is_sold, rebate, low), np.where(is_sold, high, rebate)
        nodes["unit_cost"] = unit
        space.stock[:] = _unsold(space.stock, nodes["owned"], saved)
        value = space.values(spans)
        tighter = np.isin(family_of, families[new_bound > bound[families]])
        cheaper = np.isin(family_of, families[value < least[families]])
        kept[tighter], best[cheaper] = rebate[tighter], space.stock[cheaper]
        bound[families] = np.maximum(bound[families], new_bound)
        least[families] = np.minimum(least[families], value)
        is_open = least[families] - bound[families] > 1e-12 * np.abs(least[families])
        bound[families[~is_open]] = np.inf
        if not (families := families[is_open]).size:
            break
        rebate = (low + high) / 2
    space.stock[:] = best
    space.apply_rebate(kept)


def _unsold(stock: Ints, owned: Ints, saved: Floats) -> Ints:
    """The stock with its sold spares put back, first at the sites where selling saved least."""
    order = np.argsort(saved, axis=1, kind="stable")
    gone = np.take_along_axis((owned - stock).clip(0), order, axis=1).cumsum(axis=1)
    sold = (owned - stock).sum(axis=1, keepdims=True).clip(0)
    back = np.empty_like(stock)
    np.put_along_axis(back, order, np.diff(np.minimum(gone, sold), axis=1, prepend=0), axis=1)
    return stock + back
