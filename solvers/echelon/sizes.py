"""How much work each family's exact search takes, in points settled, and how much it gets."""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.echelon.network import DEPOT, SupplyNetwork, supplies_none

MOST_SEARCHED = 12
"""The parts of a family that is searched as a whole."""
_EASY = 3e6
"""Of all parts without sub-parts together."""
_USUAL, _WORST = 2, 15
"""A search takes about so many times its size, and seldom more than so many."""


def search_sizes(network: SupplyNetwork) -> Floats:
    """By family; 0 where it is so easy that it can always be done."""
    longest, supplier, start = network.longest_pipeline, network.supplier, network.family_start
    is_base = supplies_none(supplier)
    parts, levels = np.diff(start), np.where(is_base, 1.5, 3.0) + longest
    levels = np.where(is_base & network.installed[:, None], 1 + np.sqrt(longest) / 3, levels)
    with np.errstate(over="ignore"):
        visits = np.multiply.reduceat(levels, start[:-1])
        for site in range(1, len(supplier)):
            visits[:, site] *= visits[:, supplier[site]]
    size = np.where(parts > MOST_SEARCHED, math.inf, visits.sum(axis=1))
    is_slow = (supplier > DEPOT).any() and size[parts == 1].sum() > _EASY
    return np.where(parts > 1, size, size / _WORST if is_slow else 0.0)


def shared_work(size: Floats, work: float, all_or_none: bool) -> Floats:
    """The smallest get it first."""
    order, fits = np.argsort(size, kind="stable"), np.empty(len(size), bool)
    fits[order] = _USUAL * np.cumsum(size[order]) <= work
    fits &= fits.all() or not all_or_none
    share = work / max(int(np.count_nonzero(fits & (size > 0))), 1)
    most = np.maximum(np.minimum(_WORST * size, work / _USUAL), share)
    return np.select([size == 0, fits], [math.inf, most], 0.0)
