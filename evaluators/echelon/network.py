"""A tree of sites, the parts that it stocks, and the flow of failed parts through it.

A stock is an array with one row per part and one column per site. Sites are listed depth first,
from the depot. An assembly comes before all that it contains, and a *family*, the parts that
sub-parts connect, stands together. A *stock point* is one part at one site.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluators.arrays import Flags, Floats, Ints

DEPOT = 0
NO_SITE = -1
MOST_FOR_SHIPS = 50
"""The most units of one part in resupply that the chain of `depot_chain.py` is used for."""
MOST_EXACT = 200
"""The longest pipeline that the exact evaluator takes: its work grows with the square."""


class Structure(NamedTuple):
    """One entry for each sub-part of each assembly, ordered by assembly."""

    assembly: Ints
    part: Ints
    share: Floats
    """The share of the assembly's repairs that need this sub-part."""


class SiteFleets(NamedTuple):
    """One entry for each kind of system at each site, ordered by site."""

    site: Ints
    assets: Ints
    quantity: Floats
    """By part and fleet: the units installed in each system."""
    share: Floats
    """By part and fleet: its share of what the systems at its site demand."""


class Flows(NamedTuple):
    """The flow of failed parts, by part and site.

    Those who ask a stock point for spares share its backorders in proportion to their demand.
    """

    arriving: Floats
    """The rate at which spares are asked for: by systems, other sites and assemblies."""
    burst: Floats
    """The variance of that demand over its mean, less 1."""
    pipeline: Floats
    """The mean number in repair, on order or in transit if no one ever waits."""
    own: Floats
    """The share of its backorders that systems wait for."""
    claim: Floats
    """The share of its supplier's backorders that are owed to it."""
    held: Floats
    """By entry of the structure and site: the share of the sub-part's backorders that this assembly
    waits for."""
    bought: Floats
    """By part: the share of what reaches the depot that is scrapped."""


class Ships(NamedTuple):
    """A depot that repairs everything, for bases with one and the same system, and no sub-parts."""

    failure_rate: Floats
    """By part, as are the next two: the failure rate of one installed unit."""
    quantity: Ints
    repair_time: Floats
    ship_time: Floats
    """By base."""
    fixed_shipping: bool


NO_STRUCTURE = Structure(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class SupplyNetwork:
    """Each failed part is replaced from stock, repaired or scrapped, and reordered at once."""

    supplier: Ints
    ship_time: Floats
    """Both are by site: the site from which it orders, and how long a shipment takes."""
    rate: Floats
    """By part and site, as are the next three: the demand of the systems there."""
    burst: Floats
    """The variance of that demand over its mean, less 1."""
    local_repair: Floats
    """The share of the failed units arriving at a site that go no further: 1 at the depot."""
    repair_time: Floats
    scrap_rate: Floats
    """By part, the share of all its failures that is scrapped. The depot buys those anew."""
    purchase_time: Floats
    structure: Structure
    fleets: SiteFleets
    fixed_shipping: bool = True
    """Otherwise shipping times are exponential."""

    @classmethod
    def of_bases(
        cls,
        systems: ArrayLike,
        ship_time: ArrayLike,
        failure_rate: ArrayLike,
        repair_time: ArrayLike,
        quantity: ArrayLike = 1,
        local_repair: ArrayLike = 0.0,
        local_repair_time: ArrayLike = 0.0,
    ) -> "SupplyNetwork":
        """A depot whose bases all run one kind of system. The first two are by base."""
        assets, failures = np.asarray(systems, np.int64), np.atleast_1d(failure_rate)
        shape, bases = (len(failures), len(assets)), 1 + np.arange(len(assets))

        def by_site(depot: ArrayLike, each_base: ArrayLike) -> Floats:
            grid = np.empty((len(failures), 1 + len(assets)))
            grid[:, DEPOT], grid[:, bases] = depot, np.reshape(each_base, (-1, 1))
            return grid

        installed = by_site(0, quantity)
        return cls(
            np.append(NO_SITE, 0 * bases),
            np.append(0.0, ship_time),
            installed * np.outer(failures, np.append(0, assets)),
            by_site(0, 0),
            by_site(1, local_repair),
            by_site(repair_time, local_repair_time),
            np.zeros(len(failures)),
            np.zeros(len(failures)),
            NO_STRUCTURE,
            SiteFleets(bases, assets, installed[:, bases], np.ones(shape)),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of parts and of sites, which is the shape of a stock."""
        return self.rate.shape[0], self.rate.shape[1]

    @cached_property
    def installed(self) -> Flags:
        """Whether a part is replaced on the system itself, which waits when there is no spare."""
        return ~np.isin(np.arange(len(self.rate)), self.structure.part)

    @cached_property
    def family_start(self) -> Ints:
        """The first part of each family, and the number of parts."""
        reach = np.arange(len(self.rate))
        np.maximum.at(reach, self.structure.assembly, self.structure.part)
        return np.append(
            0, 1 + np.flatnonzero(np.maximum.accumulate(reach) == np.arange(len(reach)))
        )

    @cached_property
    def inner_start(self) -> Ints:
        """Each part's first entry in the structure, and the number of entries."""
        return np.searchsorted(self.structure.assembly, np.arange(len(self.rate) + 1))

    @cached_property
    def tiers(self) -> list[Ints]:
        """The parts of each indenture level, the installed parts first."""
        depth = np.zeros(len(self.rate), np.int64)
        for assembly, part in np.column_stack(self.structure[:2]).tolist():
            depth[part] = max(depth[part], depth[assembly] + 1)
        return [np.flatnonzero(depth == tier) for tier in range(depth.max(initial=0) + 1)]

    @cached_property
    def systems(self) -> Ints:
        """By site, the number of systems."""
        return np.bincount(self.fleets.site, self.fleets.assets, self.shape[1]).astype(np.int64)

    @cached_property
    def bases(self) -> Ints:
        """The sites that have systems."""
        return np.flatnonzero(self.systems)

    @cached_property
    def fleet_start(self) -> Ints:
        """Each site's first fleet, and the number of fleets."""
        return np.searchsorted(self.fleets.site, np.arange(self.shape[1] + 1))

    @cached_property
    def fleet_base(self) -> Ints:
        """By fleet, the place of its site among the `bases`."""
        return np.searchsorted(self.bases, self.fleets.site)

    @cached_property
    def fleet_weight(self) -> Floats:
        """By fleet, its share of the systems at its site."""
        return self.fleets.assets / self.systems[self.fleets.site]

    def as_ships(self) -> Ships | None:
        """The network as `Ships`, or None if it has anything that they lack."""
        quantity, rate = self.fleets.quantity, self.rate[:, 1:]
        is_plain = (
            (self.supplier <= DEPOT).all()
            and len(self.fleets.site) > 0
            and (self.systems == (self.supplier == DEPOT)).all()
            and self.installed.all()
            and not (
                self.local_repair[:, 1:].any() or self.scrap_rate.any() or self.rate[:, DEPOT].any()
            )
            and (rate == rate[:, :1]).all()
            and (quantity == quantity[:, :1].clip(1)).all()
            and self.flows.pipeline.sum(axis=1).max() <= MOST_FOR_SHIPS
        )
        if not is_plain:
            return None
        each, time = quantity[:, 0].astype(np.int64), self.repair_time[:, DEPOT].copy()
        return Ships(rate[:, 0] / each, each, time, self.ship_time[1:].copy(), self.fixed_shipping)

    @cached_property
    def flows(self) -> Flows:
        """Solve the flow equations, from the installed parts inwards and from the bases upwards.

        A burst takes one way through the sites, so its excess variance flows as demand does.
        """
        (assembly, inner, share), supplier = self.structure, self.supplier
        arriving = np.stack([self.rate, self.rate * self.burst])
        repaired, bought = self.local_repair.copy(), np.zeros(len(self.rate))
        for tier in self.tiers:
            failures = arriving[0, tier].sum(axis=1)
            for site in range(len(supplier) - 1, DEPOT, -1):
                sent = 1 - self.local_repair[tier, site]
                arriving[:, tier, supplier[site]] += sent * arriving[:, tier, site]
            bought[tier] = _share(self.scrap_rate[tier] * failures, arriving[0, tier, DEPOT])
            repaired[tier, DEPOT] = np.maximum(1 - bought[tier], 0)
            for entry in np.flatnonzero(np.isin(assembly, tier)).tolist():
                needed = share[entry] * repaired[assembly[entry]]
                arriving[:, inner[entry]] += needed * arriving[:, assembly[entry]]
        demand, excess = arriving
        sent = demand * (1 - self.local_repair)
        pipeline = demand * repaired * self.repair_time + sent * self.ship_time
        pipeline[:, DEPOT] += demand[:, DEPOT] * bought * self.purchase_time
        held = _share(share[:, None] * (demand * repaired)[assembly], demand[inner])
        own, claim = _share(self.rate, demand), _share(sent, demand[:, supplier])
        return Flows(demand, _share(excess, demand), pipeline, own, claim, held, bought)

    @property
    def failure_rate(self) -> Floats:
        """By part, its demand over the whole network. Each failure counts once, at the site where
        it is repaired or scrapped. A sub-part fails in the repairs of its assemblies."""
        return np.asarray((self.flows.arriving * self.local_repair).sum(axis=1))

    @property
    def ordered(self) -> Floats:
        """By part and site, the share of the backorders that are owed to other sites."""
        shares = np.zeros(self.shape)
        np.add.at(shares.T, self.supplier[1:], self.flows.claim.T[1:])
        return shares

    @cached_property
    def longest_pipeline(self) -> Floats:
        """By part and site, the mean number in resupply when there are no spares at all."""
        flows, (assembly, inner, _) = self.flows, self.structure
        longest = flows.pipeline.copy()
        for tier in reversed(self.tiers):
            own = np.isin(assembly, tier)
            np.add.at(longest, assembly[own], flows.held[own] * longest[inner[own]])
            for site, supplier in enumerate(self.supplier.tolist()[1:], 1):
                longest[tier, site] += flows.claim[tier, site] * longest[tier, supplier]
        return longest

    @cached_property
    def has_exact_law(self) -> Flags:
        """By part, whether the exact evaluator holds for it.

        It needs a part that is no assembly and in none. Unless all its demand is at the depot, it
        also needs Poisson demand and fixed shipping times.
        """
        is_alone = self.installed & (np.diff(self.inner_start) == 0)
        is_poisson = ~(self.burst * self.rate).any(axis=1)
        is_shipped = self.rate[:, DEPOT + 1 :].any(axis=1)
        return np.asarray(is_alone & (~is_shipped | (is_poisson & self.fixed_shipping)))

    def section(self, first: int, stop: int) -> "SupplyNetwork":
        """The same sites with the parts from `first` up to `stop`, which are whole families."""
        return self.subset(np.arange(first, stop))

    def subset(self, parts: Ints) -> "SupplyNetwork":
        """The same sites with these parts, which are whole families in ascending order."""
        (assembly, inner, share), fleets = self.structure, self.fleets
        kept = np.isin(assembly, parts)
        places = (np.searchsorted(parts, each[kept]) for each in (assembly, inner))
        return replace(
            self,
            rate=self.rate[parts],
            burst=self.burst[parts],
            local_repair=self.local_repair[parts],
            repair_time=self.repair_time[parts],
            scrap_rate=self.scrap_rate[parts],
            purchase_time=self.purchase_time[parts],
            structure=Structure(next(places), next(places), share[kept]),
            fleets=fleets._replace(quantity=fleets.quantity[parts], share=fleets.share[parts]),
        )

    @cached_property
    def resupply_time(self) -> Floats:
        """By part, the longest repair or purchase plus the longest shipping time from the depot."""
        way = self.ship_time.copy()
        for site, supplier in enumerate(self.supplier.tolist()[1:], 1):
            way[site] += way[supplier]
        purchase = self.purchase_time * (self.scrap_rate > 0)
        return np.asarray(np.maximum(self.repair_time.max(axis=1), purchase) + way.max())


def supplies_none(supplier: Ints) -> Flags:
    """By site, whether it supplies no other, given each site's supplier."""
    return ~np.isin(np.arange(len(supplier)), supplier)


def _share(some: Floats, whole: Floats) -> Floats:
    return np.divide(some, whole, out=np.zeros(np.shape(some)), where=whole > 0)
