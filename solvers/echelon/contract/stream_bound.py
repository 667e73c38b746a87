"""The bound of `bound.py` for bases with several systems or local repair, under one depot.

A part's outages at a base are fewest when the other bases hold least, as they then lack parts that
would otherwise fail. So each base's outages are tabulated at that stock of the others.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT
from evaluators.echelon.outage_streams import OutageStreams, Streams
from solvers.echelon.contract.bound import OptionPricer, lagrangian_bound
from solvers.echelon.contract.terms import Contract
from solvers.result import Bound
from solvers.search.meter import Meter
from solvers.search.terms import Progress, Search

_TILTS = np.array([0.0, 0.5, 1, 2, 4, 8, 16])
"""The tilts, in units of 1 / the loss that the contract allows."""
_NEGLIGIBLE = 0.003
"""No more stock is tried once a part's coefficients are below this share of each limit per part."""


def stream_bound(contract: Contract, evaluator: OutageStreams, search: Search) -> Bound | None:
    """The bound; None for deeper trees, sub-parts or several fleets at a site, or if slow."""
    stocking, network = contract.stocking, contract.stocking.network
    bases, (parts, sites) = network.bases, network.shape
    is_flat = (
        np.array_equal(network.fleets.site, np.arange(1, sites)) and network.supplier.max() == DEPOT
    )
    if not (is_flat and network.installed.all()):
        return None
    traits = [network.ship_time, network.systems, network.rate, network.local_repair]
    traits += [network.repair_time, stocking.owned, stocking.min_stock, stocking.search_limit]
    alike = np.vstack([np.vstack(traits)[:, bases], network.fleets.quantity])
    _, first, sizes = np.unique(alike, axis=1, return_index=True, return_counts=True)
    longest = network.longest_pipeline
    tried = (longest[:, DEPOT] + 5) * (longest[:, bases[first]] + 3).sum(axis=1)
    if (
        search.gap
        and tried @ (10 + sites * longest[:, DEPOT] / 10) > search.effort.echelon.bound_work
    ):
        return None
    limits, rows = _TILTS + contract.limit, list[tuple[int, int, int, int, Floats]]()
    for done in range(parts):
        search.report(Progress("working out each part's risk", done=done, total=parts))
        Meter(search.deadline).charge()
        rows += _rows(contract, evaluator, done, first, _NEGLIGIBLE * limits / parts)
    part, depot, group, level, coefficients = map(np.array, zip(*rows, strict=True))
    bought = sizes[group] * (level - stocking.owned[part, bases[first][group]])
    bought += (group == 0) * (depot - stocking.owned[part, DEPOT])
    pricer = OptionPricer(parts, part, depot, group, bought * stocking.price[part], coefficients)
    return lagrangian_bound(pricer, np.tile(limits, len(first)), stocking.price, search)


def _rows(
    contract: Contract, evaluator: OutageStreams, part: int, groups: Ints, negligible: Floats
) -> Iterator[tuple[int, int, int, int, Floats]]:
    """A part's options. The last level at the depot, or at a base, stands for all above it."""
    stocking, room = contract.stocking, -math.log(contract.level)
    low, high, stock = (
        stocking.min_stock[part],
        stocking.search_limit[part],
        stocking.min_stock.copy(),
    )

    def coefficients(depot: int, base: int, level: int) -> Floats:
        stock[part] = low
        stock[part, [DEPOT, 1 + base]] = depot, level
        return _coefficients(evaluator.of_part(part, stock), base, room)

    least = [coefficients(high[DEPOT], base, low[1 + base]) for base in groups]
    for depot in range(low[DEPOT], high[DEPOT] + 1):
        bare = [coefficients(depot, base, low[1 + base]) for base in groups]
        is_last = bool((np.array(bare) - least < negligible).all())
        for group, base in enumerate(groups.tolist()):
            for level in range(low[1 + base], high[1 + base] + 1):
                is_known = level == low[1 + base] and not is_last
                found = (
                    bare[group]
                    if is_known
                    else coefficients(high[DEPOT] if is_last else depot, base, level)
                )
                is_ample = (found < negligible).all()
                yield part, depot, group, level, found * (not is_ample)
                if is_ample:
                    break
        if is_last:
            return


def _coefficients(streams: Streams, base: int, room: float) -> Floats:
    """For each tilt t, minus the logarithm of E[exp(-t x the loss); no outage exceeds the room]."""
    outages, shape, scale, least = (each[base] for each in streams)
    tilt, left = _TILTS[:, None] / room, room - least
    fits = special.gammainc(shape.clip(1e-300), left.clip(0) * (1 / scale.clip(1e-300) + tilt))
    kept = np.exp(-tilt * least - shape * np.log1p(scale * tilt)) * fits
    return np.asarray((1 - kept).clip(0) @ outages)
