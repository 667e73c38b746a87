"""Simulation runs that estimate the long-run service of the parts that have no exact law.

Families do not affect each other, so each can be simulated for a time of its own. A family's mean
backorders over a time T have a variance of about weight x resupply time / T, and the run costs
T x its demand rate. Neyman's allocation makes T proportional to the root of their ratio. Families
with about the same T form a stratum, which is simulated as one network.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.simulation import WARM_UP, Failures, RunTerms, simulate

DEMANDS_PER_RUN = 40_000
"""The demands of a run after its warm-up. Long resupply times make a run longer."""
_RESOLVED = 200
"""A stock point's own simulated values count once so many of its demands have waited."""


class _Stratum(NamedTuple):
    parts: Ints
    network: SupplyNetwork
    terms: RunTerms


@dataclass(frozen=True)
class ServiceSampler:
    """Called with a random generator, it simulates one run and returns the service seen."""

    stock: Ints
    computed: SiteService
    """The formulas' values, which stand for the parts that are not simulated."""
    strata: list[_Stratum]

    @classmethod
    def of(
        cls, network: SupplyNetwork, stock: Ints, computed: SiteService, weight: Floats
    ) -> "ServiceSampler":
        """`weight` is each part's share in the figures that are to be estimated."""
        starts, sizes = network.family_start[:-1], np.diff(network.family_start)
        rate = np.add.reduceat(network.rate.sum(axis=1), starts)
        resupply = np.maximum.reduceat(network.resupply_time, starts)
        # Without any spare all waits add up, and the formulas give their mean exactly.
        is_stocked = np.add.reduceat(stock.sum(axis=1), starts) > 0
        is_sampled = ~network.has_exact_law[starts] & is_stocked & (rate > 0) & (resupply > 0)
        if not is_sampled.any():
            return cls(stock, computed, [])
        rate, resupply = rate[is_sampled], resupply[is_sampled]
        clustering = (
            resupply * (1 + np.maximum.reduceat(network.burst.max(axis=1), starts))[is_sampled]
        )
        length = np.sqrt((np.add.reduceat(weight, starts)[is_sampled] + 1e-9) * clustering / rate)
        length = np.maximum(length * DEMANDS_PER_RUN / (length @ rate), WARM_UP * resupply)
        grade = np.full(len(starts), np.nan)
        grade[is_sampled] = np.ceil(np.log2(length))
        strata = []
        for each in np.unique(grade[is_sampled]).tolist():
            parts = np.flatnonzero(np.repeat(grade == each, sizes))
            warm_up = WARM_UP * float(network.resupply_time[parts].max())
            terms = RunTerms(warm_up, 2.0**each, 1, Failures.CONSTANT)
            strata.append(_Stratum(parts, network.subset(parts), terms))
        return cls(stock, computed, strata)

    @property
    def demands(self) -> float:
        """The demands in one run, with its warm-up."""
        return sum(each.terms.length * float(each.network.rate.sum()) for each in self.strata)

    def __call__(self, random: np.random.Generator) -> SiteService:
        found = SiteService(*(values.copy() for values in self.computed))
        for parts, network, terms in self.strata:
            seen = simulate(network, self.stock[parts], terms, random)
            missed, expected = seen.service.unfilled * seen.demand, network.rate * terms.period
            found.backorders[parts], found.waiting[parts] = seen.service[:2]
            found.unfilled[parts] = np.divide(
                missed, expected, out=found.unfilled[parts], where=expected > 0
            )
        return found

    def smoothed(self, mean: SiteService, runs: int, network: SupplyNetwork) -> SiteService:
        """The mean of so many runs, without the noise of the points that were seldom seen to wait.

        At each site those points take the formula's values, scaled so that their sum is the
        simulated one. If even that sum rests on too few waits, the values are not scaled down.
        """
        time = np.zeros((len(self.stock), 1))
        for parts, _, terms in self.strata:
            time[parts] = runs * terms.period
        demands = network.flows.arriving * time
        waits = demands * np.maximum(mean.unfilled, self.computed.unfilled)
        is_rare = (time > 0) & (waits < _RESOLVED)
        is_resolved = (waits * is_rare).sum(axis=0) >= _RESOLVED
        rare = is_rare.astype(np.float64)
        weights = rare, rare, network.rate * rare
        return SiteService(
            *(
                _scaled(computed, seen, weight, is_resolved, is_rare)
                for computed, seen, weight in zip(self.computed, mean, weights, strict=True)
            )
        )


def _scaled(
    computed: Floats, seen: Floats, weight: Floats, is_resolved: Flags, is_rare: Flags
) -> Floats:
    expected, observed = (computed * weight).sum(axis=0), (seen * weight).sum(axis=0)
    factor = np.divide(observed, expected, out=np.ones(len(expected)), where=expected > 1e-200)
    return np.where(is_rare, computed * np.where(is_resolved, factor, factor.clip(1)), seen)
