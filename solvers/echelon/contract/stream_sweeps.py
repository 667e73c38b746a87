"""The sweeps of `multiplier_method.py` on any network, over each part's stocks near a given one.

An option is a *variant*, which changes the stock at one supplier, and then an *offset* to the level
at each base. Its loss is known by the logarithm of its Laplace transform, so that of all other
parts is the total less its own.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Complexes, Floats, Ints
from evaluators.echelon.network import DEPOT, supplies_none
from evaluators.echelon.outage_streams import WEIGHTS, OutageStreams, chance
from solvers.echelon.contract.multiplier_method import Sweeper, penalty
from solvers.echelon.contract.terms import Contract

_OFFSETS = np.array([0, -1, 1, -2, 2])


class _NearStocks(NamedTuple):
    """The options of one installed part."""

    part: int
    changes: Ints
    """By variant: the part and the site that it changes, and by how much."""
    cost: Floats
    levels: Ints
    """By offset and base."""
    transform: Complexes
    exponent: Complexes
    """The Laplace transform of the loss, and its logarithm, by variant, offset and base."""


class StreamSweeper(Sweeper):
    def __init__(self, contract: Contract, evaluator: OutageStreams, stock: Ints) -> None:
        """The options lie around `stock`, which keeps the contract."""
        network, cost = contract.stocking.network, contract.stocking.cost(stock)
        installed, count = np.flatnonzero(network.installed), len(network.bases)
        multiplier = np.full(count, 0.1 * cost / contract.limit / count)
        super().__init__(contract, len(installed), np.arange(count), multiplier)
        self._evaluator, self._centre = evaluator, stock
        self._loss = evaluator.mean_and_shift(stock)[1] - math.log(contract.level)
        self._is_base = supplies_none(network.supplier)[network.bases]
        self._options = list(map(self._near, installed.tolist()))
        self._variant = np.zeros(len(installed), np.int64)
        self._offset = np.zeros((len(installed), count), np.int64)

    def _sweep(self, price_factor: Floats, stiffness: float) -> Floats:
        bases, price = self._bases, self._contract.stocking.price
        chosen = zip(self._options, self._variant, self._offset, strict=True)
        own = [options.exponent[variant, offset, bases] for options, variant, offset in chosen]
        total = np.sum(own, axis=0)
        for row, options in enumerate(self._options):
            total -= own[row]
            fits = np.einsum("vobk,bk->vob", options.transform, np.exp(total) * WEIGHTS).real
            values = penalty(fits.clip(1e-6), self._limit, self._multiplier, stiffness)
            values /= price_factor[row]
            values += price[options.part] * options.levels
            variant = self._variant[row] = np.argmin(values.min(axis=1).sum(axis=1) + options.cost)
            self._offset[row] = values[variant].argmin(axis=0)
            total += options.exponent[variant, self._offset[row], bases]
        return np.asarray(-np.log(chance(total).clip(1e-300)))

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

    def _near(self, installed: int) -> _NearStocks:
        stocking, stock = self._contract.stocking, self._centre.copy()
        sites, changes = stocking.network.bases, np.array(list(self._changes(installed)))
        levels = stock[installed, sites] + _OFFSETS[:, None] * self._is_base
        levels = levels.clip(
            stocking.min_stock[installed, sites], stocking.search_limit[installed, sites]
        )
        exponent = np.empty((len(changes), *levels.shape, len(WEIGHTS)), complex)
        for variant, (part, site, change) in enumerate(changes.tolist()):
            for offset, each in enumerate(levels):
                stock[installed, sites] = each
                stock[part, site] += change
                exponent[variant, offset] = self._evaluator.of_part(installed, stock).within(
                    self._loss
                )
                stock[part, site] -= change
        cost = stocking.price[changes[:, 0]] * changes[:, 2]
        return _NearStocks(installed, changes, cost, levels, np.exp(exponent), exponent)

    def _changes(self, installed: int) -> Iterator[tuple[int, int, int]]:
        """The variants: none, and changes at a supplier to the part or its own sub-parts."""
        stocking = self._contract.stocking
        assembly, inner, _ = stocking.network.structure
        own = inner[(assembly == installed) & (np.bincount(inner, minlength=1)[inner] == 1)]
        yield installed, DEPOT, 0
        for part in (installed, *own.tolist()):
            for site in np.unique(stocking.network.supplier[1:]).tolist():
                for change in _OFFSETS[
                    1 : None if (part, site) == (installed, DEPOT) else 3
                ].tolist():
                    level = self._centre[part, site] + change
                    if stocking.min_stock[part, site] <= level <= stocking.search_limit[part, site]:
                        yield part, site, change
