"""Tables of each part's candidate stocks for ships, with the loss that each causes a base.

A *loss* is -log availability, on a grid of *cells*. Bases that are alike in shipping time, owned
stock and pins form a *group*, and hold the same stock. A part's loss at a base depends on the other
bases' stock only a little, through how often they order while they are down. So an *option* is a
stock at the depot and a level at the group's bases.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Floats2, Ints
from evaluators.echelon.convolution import CELLS, GRIDS, SPANS, add_loss
from evaluators.echelon.coverage import coverage
from evaluators.echelon.network import DEPOT, Ships
from evaluators.echelon.outages import Outages, outages
from solvers.echelon.contract.terms import Contract
from solvers.search.meter import Meter, how_many_fit
from solvers.search.spread import Spreader
from solvers.search.terms import Progress, Search

RATE_STEPS = 96
_NEGLIGIBLE = 0.01
"""No more stock is tried once a part's risk is below this share of the limit per part."""


class StockOptions(NamedTuple):
    """One option per row, ordered by part, depot stock, group and level."""

    start: Ints
    """The first row of each part, and the number of rows."""
    depot: Ints
    group: Ints
    level: Ints
    loss: Floats2
    """By cell, the chance that all outages but whole shipments cause that loss."""
    shipments: Floats
    """The rate of the outages that last one whole shipment."""
    least_loss: Floats2
    """For the bound: as `loss`, but of the waits alone, and at the other bases' stock that is best
    for this one. The last level that is tried stands for all above it."""
    least_shipments: Floats


@dataclass(frozen=True)
class Tabulation:
    """The groups of bases, and the grid of losses up to the contract's level."""

    contract: Contract
    ships: Ships

    @cached_property
    def group_of(self) -> Ints:
        """By base, its group."""
        stocking = self.contract.stocking
        limits = (stocking.owned[:, 1:], stocking.min_stock[:, 1:], stocking.max_stock[:, 1:])
        traits = np.vstack([self.ships.ship_time, *limits])
        return np.unique(traits, axis=1, return_inverse=True)[1].ravel()

    @cached_property
    def bases(self) -> Ints:
        """By group, one of its bases."""
        return np.unique(self.group_of, return_index=True)[1]

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.group_of)

    @cached_property
    def _grid(self) -> int:
        """The index of the evaluator's grid for the contract's level."""
        return int(np.argmax(-math.log(self.contract.level) + 1e-9 < SPANS * (1 - 0.5 / CELLS)))

    @property
    def cell(self) -> float:
        return float(SPANS[self._grid] / CELLS)

    @cached_property
    def cells(self) -> int:
        """The number of cells. A loss beyond them breaks the contract."""
        return math.ceil((1e-9 - math.log(self.contract.level)) / self.cell - 0.5) + 1

    def room(self, group: int, rate: float) -> tuple[Floats, Floats]:
        """The law of the further loss, in cells, that fits beside whole shipments at this rate."""
        length = self.ships.ship_time[self.bases[group]] / self.contract.evaluator.horizon
        covered = coverage(rate, length, self.ships.fixed_shipping)
        fits = 1 - covered.share >= self.contract.level * (1 - 1e-9)
        room = np.log((1 - covered.share[fits]) / self.contract.level) + 1e-9
        return room / self.cell, covered.chance[fits]

    def rate_for(self, group: int, chance: float) -> float:
        """The rate of whole shipments at which they alone leave this chance of reaching the level.

        It errs on the high side, and is at most the rate of all failures.
        """
        failures = float(self.ships.failure_rate @ self.ships.quantity)
        low, high = 0.0, failures * self.contract.evaluator.horizon
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self.room(group, middle)[1].sum() >= chance else (low, middle)
            )
        return float(high) or 1.0

    @property
    def work(self) -> float:
        """The time that `options` takes, roughly in seconds. A busy part has many long chains."""
        load = self.contract.stocking.network.flows.pipeline[:, DEPOT]
        repairs = np.divide(load + 3, self.ships.repair_time, out=0 * load, where=load > 0)
        jumps = 5 + 2 * repairs * self.contract.evaluator.horizon
        return float(1e-5 * len(self.bases) * (load + 2) ** 3 @ jumps)

    def options(self, search: Search) -> StockOptions | None:
        """Tabulate all parts; None if memory is short. Raises `ExhaustedError` at the deadline."""
        parts = len(self.contract.stocking.price)
        meter, most = Meter(search.deadline), how_many_fit(3 * 16 * self.cells + 100, share=0.8)
        counts = [0] * parts

        def tabulate(part: int) -> list[NDArray[Any]]:
            search.report(Progress("working out each part's risk", done=part, total=parts))
            rows, room = [], max(most + 1 - sum(counts), 0)
            for row in islice(self._rows(part), room):
                meter.charge()
                rows.append(row)
            counts[part] = len(rows)
            return [np.array(column) for column in zip(*rows, strict=True)]

        columns = list(Spreader(search.threads)(tabulate, range(parts)))
        if sum(counts) > most:
            return None
        start = np.cumsum([0] + [len(own[0]) for own in columns])
        return StockOptions(start, *map(np.concatenate, zip(*columns, strict=True)))

    def stock(self, options: StockOptions, chosen: Ints) -> Ints:
        """The stock by part and site, from the chosen option of each part and group."""
        return np.column_stack(
            [options.depot[chosen[:, 0]], options.level[chosen[:, self.group_of]]]
        )

    def _rows(self, part: int) -> Iterator[tuple[object, ...]]:
        stocking = self.contract.stocking
        low, high = stocking.min_stock[part], stocking.search_limit[part]
        negligible = _NEGLIGIBLE * self.contract.limit / len(stocking.price)
        certain = np.eye(1, self.cells)[0]
        for depot in range(low[DEPOT], high[DEPOT] + 1):
            bare = [self._outages(part, depot, base, 0, low) for base in self.bases]
            last_depot = max(1 - found.clear for found in bare) < negligible
            for group, base in enumerate(self.bases):
                for level in range(low[1 + base], high[1 + base] + 1):
                    usual = best = bare[group]
                    if level:
                        usual = self._outages(part, depot, base, level, np.clip(level, low, high))
                        best = self._outages(part, depot, base, level, low)
                    last = 1 - usual.clear + usual.shipments + usual.brief_rate < negligible
                    least_loss = certain if last or last_depot else _masses(best.waits)[0]
                    fewest = 0.0
                    if level == 0 and not last:
                        fewest = min(
                            best.shipments, self._outages(part, depot, base, 0, high).shipments
                        )
                    yield (
                        depot,
                        group,
                        level,
                        self._loss(usual),
                        usual.shipments,
                        least_loss,
                        fewest,
                    )
                    if last:
                        break
            if last_depot:
                break

    @cached_property
    def _shares(self) -> Floats:
        return GRIDS[self._grid, None, : self.cells + 1].copy()

    def _outages(self, part: int, depot: int, base: int, level: int, others: Ints) -> Outages:
        stock = others.copy()
        stock[DEPOT], stock[1 + base] = depot, level
        horizon = self.contract.evaluator.horizon
        return outages(self.ships, horizon, self._shares, part, stock, int(base))

    def _loss(self, found: Outages) -> Floats:
        """Brief outages are added as one exponential loss with their chance and their mean."""
        masses = _masses(found.waits)
        if found.brief_load > 0:
            any_at_all = -math.expm1(-found.brief_rate - found.brief_load)
            beyond = np.exp(-self._shares * any_at_all / found.brief_load)
            add_loss(masses, -found.brief_load * np.diff(beyond) / np.diff(self._shares))
        return np.asarray(masses[0])


def _masses(exceeds: Floats) -> Floats:
    masses = -exceeds
    masses[:, 0] += 1.0
    masses[:, 1:] += exceeds[:, :-1]
    return masses
