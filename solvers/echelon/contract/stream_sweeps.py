"""Good stocks for a contract on any network, by sweeps over each part's stocks near a given one.

As in `sweeps`, each part in turn takes its best option under a penalty on each base's risk. An
option is a change above the bases, and then a level at each base. Its loss is known by its Laplace
transform, so that of all the others is the total's less its own.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT, supplies_none
from evaluators.echelon.outage_streams import WEIGHTS, Complexes, OutageStreams, chance
from solvers.echelon.contract.penalties import SETTLING, SHAKEN, calibrated, penalty, steered
from solvers.echelon.contract.terms import Contract

_OFFSETS = np.array([0, -1, 1, -2, 2])


class _NearStocks(NamedTuple):
    part: int
    changes: Ints
    """By variant: the part and the site that it changes, and by how much."""
    cost: Floats
    levels: Ints
    """By offset and base."""
    transform: Complexes
    exponent: Complexes
    """By variant, offset and base."""


class StreamSweeper:
    def __init__(self, contract: Contract, evaluator: OutageStreams, stock: Ints) -> None:
        """The stock keeps the contract."""
        self._contract, self._evaluator, self._centre = contract, evaluator, stock
        network, cost = contract.stocking.network, contract.stocking.cost(stock)
        self._loss = evaluator.mean_and_shift(stock)[1] - math.log(contract.level)
        self._is_base = supplies_none(network.supplier)[network.bases]
        self._options = list(map(self._near, np.flatnonzero(network.installed).tolist()))
        self._variant = np.zeros(len(self._options), np.int64)
        self._offset = np.zeros((len(self._options), len(network.bases)), np.int64)
        self._limit = np.full(len(network.bases), contract.limit)
        self._multiplier = np.full(
            len(network.bases), 0.1 * cost / contract.limit / len(self._limit)
        )

    def cycle(self, shake: float, random: np.random.Generator) -> tuple[Ints, Floats] | None:
        """The cheapest stock met that keeps the limits by the tables, and its bases' risks."""
        shaken = np.exp(shake * random.standard_normal(len(self._options)))
        for stiffness in SHAKEN:
            self._sweep(shaken, stiffness)
        multiplier, found = self._multiplier, []
        for stiffness in SETTLING:
            if np.all((risks := self._sweep(np.ones(len(shaken)), stiffness)) <= self._limit):
                found.append((self._stock(), risks))
        self._multiplier = multiplier
        return min(found, key=lambda pair: self._contract.stocking.cost(pair[0]), default=None)

    def calibrate(self, tabulated: Floats, risks: Floats) -> None:
        self._limit = calibrated(self._contract.limit, tabulated, risks)

    def _sweep(self, factor: Floats, stiffness: float) -> Floats:
        bases, price = np.arange(len(self._limit)), self._contract.stocking.price
        chosen = zip(self._options, self._variant, self._offset, strict=True)
        own = [options.exponent[variant, offset, bases] for options, variant, offset in chosen]
        total = np.sum(own, axis=0)
        for row, options in enumerate(self._options):
            total -= own[row]
            fits = np.einsum("vobk,bk->vob", options.transform, np.exp(total) * WEIGHTS).real
            values = penalty(fits, self._limit, self._multiplier, stiffness) / factor[row]
            values += price[options.part] * options.levels
            variant = self._variant[row] = np.argmin(values.min(axis=1).sum(axis=1) + options.cost)
            self._offset[row] = values[variant].argmin(axis=0)
            total += options.exponent[variant, self._offset[row], bases]
        risks = -np.log(chance(total).clip(1e-300))
        self._multiplier = steered(self._multiplier, risks, self._limit, stiffness)
        return risks

    def _stock(self) -> Ints:
        stock, sites = self._centre.copy(), self._contract.stocking.network.bases
        for options, variant, offset in zip(
            self._options, self._variant, self._offset, strict=True
        ):
            levels = options.levels[offset, np.arange(len(sites))]
            stock[options.part, sites[self._is_base]] = levels[self._is_base]
            part, site, change = options.changes[variant]
            stock[part, site] += change
        return stock

    def _near(self, top: int) -> _NearStocks:
        stocking, trial = self._contract.stocking, self._centre.copy()
        sites, changes = stocking.network.bases, np.array(list(self._changes(top)))
        levels = trial[top, sites] + _OFFSETS[:, None] * self._is_base
        levels = levels.clip(stocking.floor[top, sites], stocking.ceiling[top, sites])
        exponent = np.empty((len(changes), *levels.shape, len(WEIGHTS)), complex)
        for variant, (part, site, change) in enumerate(changes.tolist()):
            for offset, each in enumerate(levels):
                trial[top, sites] = each
                trial[part, site] += change
                exponent[variant, offset] = self._evaluator.of_part(top, trial).within(self._loss)
                trial[part, site] -= change
        cost = stocking.price[changes[:, 0]] * changes[:, 2]
        return _NearStocks(top, changes, cost, levels, np.exp(exponent), exponent)

    def _changes(self, top: int) -> Iterator[tuple[int, int, int]]:
        """None; and those of the part, and of the sub-parts that it alone has, at a supplier."""
        stocking = self._contract.stocking
        assembly, inner, _ = stocking.network.structure
        own = inner[(assembly == top) & (np.bincount(inner, minlength=1)[inner] == 1)]
        yield top, DEPOT, 0
        for part in (top, *own.tolist()):
            for site in np.unique(stocking.network.supplier[1:]).tolist():
                for change in _OFFSETS[1 : None if (part, site) == (top, DEPOT) else 3].tolist():
                    level = self._centre[part, site] + change
                    if stocking.floor[part, site] <= level <= stocking.ceiling[part, site]:
                        yield part, site, change
