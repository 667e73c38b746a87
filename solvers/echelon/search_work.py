"""The work that each family's exact search is expected to take, and the work that it gets.

Work is counted in evaluations of one stock point's pipeline.
"""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.echelon.network import DEPOT, SupplyNetwork, supplies_none

MOST_SEARCHED = 12
"""The most parts in a family that gets an exact search."""
_EASY = 3e6
"""Parts without sub-parts are always searched exactly if their sizes add up to at most this."""
_USUAL, _WORST = 2, 15
"""A search takes about `_USUAL` times its size, and seldom more than `_WORST` times."""


def search_sizes(network: SupplyNetwork) -> Floats:
    """By family, the estimated size of its search; 0 for a family that is always searched."""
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
    """Share the work among the families, the smallest first. Those that do not fit get none."""
    order, fits = np.argsort(size, kind="stable"), np.empty(len(size), bool)
    fits[order] = _USUAL * np.cumsum(size[order]) <= work
    fits &= fits.all() or not all_or_none
    share = work / max(int(np.count_nonzero(fits & (size > 0))), 1)
    most = np.maximum(np.minimum(_WORST * size, work / _USUAL), share)
    return np.select([size == 0, fits], [math.inf, most], 0.0)
