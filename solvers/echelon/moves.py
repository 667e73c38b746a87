"""Owned spares may change sites, but each must stay somewhere.

A search prices each site on its own, as if a spare that leaves were sold. Where it would sell some,
a *relief* is taken off the price of all the part's spares, and added back for those that are owned.
That is a Lagrange multiplier, so every relief gives a bound, and a bisection finds the best.
"""

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.echelon.block import Block, Workbench

_HALVINGS = 10


def place_owned(block: Block, room: Workbench, work: Floats, floor: Floats) -> None:
    """After a search: mend its stock and its floors, and leave each part's relief in the nodes."""
    nodes, family_of = room.priced.nodes, block.family_of
    unit, owned = nodes["unit"].copy(), nodes["owned"].sum(axis=1)
    is_sold = room.stock.sum(axis=1) < owned
    if not (families := np.unique(family_of[is_sold])).size:
        return
    saved = np.where(nodes["low"] < nodes["owned"], unit - nodes["leave"], -np.inf)
    low, high = np.zeros(len(owned)), np.where(is_sold, saved.max(axis=1).clip(0), 0.0)
    best, least = room.stock.copy(), np.full(len(floor), np.inf)
    kept, relief, floor[families] = np.zeros(len(owned)), high.copy(), -np.inf
    for _ in range(_HALVINGS):
        spans = block.spans[families]
        nodes["unit"] = unit - relief[:, None]
        bound = np.minimum(room.search(spans, work[families]), room.values(spans))
        bound += np.bincount(family_of, relief * owned)[families]
        is_sold = room.stock.sum(axis=1) < owned
        low, high = np.where(is_sold, relief, low), np.where(is_sold, high, relief)
        nodes["unit"] = unit
        room.stock[:] = _taken_back(room.stock, nodes["owned"], saved)
        value = room.values(spans)
        tighter = np.isin(family_of, families[bound > floor[families]])
        cheaper = np.isin(family_of, families[value < least[families]])
        kept[tighter], best[cheaper] = relief[tighter], room.stock[cheaper]
        floor[families] = np.maximum(floor[families], bound)
        least[families] = np.minimum(least[families], value)
        is_open = least[families] - floor[families] > 1e-12 * np.abs(least[families])
        floor[families[~is_open]] = np.inf
        if not (families := families[is_open]).size:
            break
        relief = (low + high) / 2
    room.stock[:] = best
    relieve(room, kept)


def relieve(room: Workbench, relief: Floats) -> None:
    room.priced.nodes["relief"] = relief[:, None]
    room.priced.nodes["unit"] -= relief[:, None]


def _taken_back(stock: Ints, owned: Ints, saved: Floats) -> Ints:
    """Spares that have left for nowhere stay, first where their leaving saves least."""
    order = np.argsort(saved, axis=1, kind="stable")
    gone = np.take_along_axis((owned - stock).clip(0), order, axis=1).cumsum(axis=1)
    sold = (owned - stock).sum(axis=1, keepdims=True).clip(0)
    back = np.empty_like(stock)
    np.put_along_axis(back, order, np.diff(np.minimum(gone, sold), axis=1, prepend=0), axis=1)
    return stock + back
