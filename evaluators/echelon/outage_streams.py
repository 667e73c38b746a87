"""Interval availability on any network, from three streams of outages for each part and site.

The first stream has the outages that last just one shipment, the second the others in which no
order waits, and the third the rarer and longer outages of waits. Each is compound Poisson with
gamma losses (a *loss* is -log availability), fitted to the mean and the variance of
`backorder_time.py`. The losses of all streams add, so their Laplace transforms multiply, and
Euler's method inverts the product (Abate and Whitt, "Numerical inversion of Laplace transforms of
probability distributions"). Parts that share a sub-part are taken to be independent.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from evaluators.arrays import Complexes, Floats, Floats3, Ints, Records
from evaluators.echelon.backorder_time import MOMENTS, SITE, part_moments
from evaluators.echelon.interval import Interval
from evaluators.echelon.network import DEPOT, SupplyNetwork
from evaluators.jit.decorators import kernel, subkernel

_TERMS, _AVERAGED, _DAMPING = 40, 24, 16.0
_FAR, _SURE = 10, 1e-6
"""A level `_FAR` deviations above the mean is never reached. Below a level that is missed with a
chance under `_SURE`, all levels are reached."""
_NOTHING = 1e-13
_ORDERS = np.arange(_TERMS + _AVERAGED + 1)
_POINTS = _DAMPING / 2 + 1j * math.pi * _ORDERS
_BINOMIAL = [0] * _TERMS + [math.comb(_AVERAGED, each) for each in range(_AVERAGED + 1)]
WEIGHTS = (-1.0) ** _ORDERS * np.cumsum(_BINOMIAL[::-1])[::-1] / 2**_AVERAGED
WEIGHTS = WEIGHTS * np.where(_ORDERS, 1.0, 0.5) * math.exp(_DAMPING / 2) / _POINTS
"""P(loss <= x) is the real part of the sum of these times the transform at `_POINTS` / x."""


class Streams(NamedTuple):
    """Streams of outages, by base and stream. `outages` is the mean number in the horizon."""

    outages: Floats
    shape: Floats
    scale: Floats
    least: Floats
    """One outage loses `least`, plus a gamma variable with this `shape` and `scale`."""

    def exponent(self, at: NDArray[Any]) -> NDArray[Any]:
        """By base, the logarithm of the Laplace transform at these points, which may be by base."""
        decay = self.shape[..., None] * special.log1p(self.scale[..., None] * at[..., None, :])
        decay += self.least[..., None] * at[..., None, :]
        return np.asarray((self.outages[..., None] * special.expm1(-decay)).sum(axis=-2))

    def within(self, loss: Floats) -> Complexes:
        """By base, the `exponent` at the points where `chance` reads P(total loss <= `loss`)."""
        return self.exponent(_POINTS / loss[:, None])


def chance(exponent: Complexes) -> Floats:
    return np.asarray((np.exp(exponent) @ WEIGHTS).real.clip(0, 1))


class OutageStreams:
    """The evaluator. It caches each part's last stock, so a search pays only for its changes."""

    def __init__(self, network: SupplyNetwork, horizon: float) -> None:
        self.network, self.horizon = network, horizon
        self._sites, self._installed = (
            _sites_of(network),
            np.flatnonzero(network.installed).tolist(),
        )
        self._known: dict[int, tuple[bytes, NDArray[np.void], Streams]] = {}

    def __call__(self, stock: Ints, levels: Floats) -> list[Interval]:
        parts = [self.of_part(part, stock) for part in self._installed]
        (mean, shift), joined = self.mean_and_shift(stock), Streams(*np.concatenate(parts, axis=2))
        first, second = joined.exponent(np.array([1.0, 2.0])).T
        always_up = np.exp(-joined.outages.sum(axis=1))
        survival = np.where(levels[:, None] < 1, 1.0, always_up)
        spread = np.sqrt((second - 2 * first).clip(0))
        is_open = np.ones(len(mean), bool)
        for row in np.argsort(-levels)[
            np.count_nonzero(levels >= 1) : np.count_nonzero(levels > 0)
        ]:
            loss = shift - math.log(levels[row])
            is_near = is_open & (loss > -first - _FAR * spread)
            near = Streams(*(each[is_near] for each in joined))
            survival[row, is_open] = always_up[is_open]
            survival[row, is_near] = chance(near.within(loss[is_near])).clip(always_up[is_near])
            is_open &= survival[row] < 1 - _SURE
        variance = mean**2 * np.expm1(spread**2)
        return list(map(Interval, mean.tolist(), variance.tolist(), always_up.tolist(), survival.T))

    def of_part(self, part: int, stock: Ints) -> Streams:
        return self._moments_of(part, stock)[2]

    def mean_and_shift(self, stock: Ints) -> tuple[Floats, Floats]:
        """By base, the mean availability, and the logarithm of its ratio to the product over parts.

        That ratio is above 1 only where a site's fleets differ.
        """
        network, fleets = self.network, self.network.fleets
        down = np.array(
            [self._moments_of(p, stock)[1]["mean"][network.bases] for p in self._installed]
        )
        base, weight = network.fleet_base, network.fleet_weight
        lost = down[:, base] * fleets.share[network.installed] / weight
        mean = np.bincount(base, weight * np.prod((1 - lost).clip(0), axis=0))
        product = np.prod(1 - down, axis=0)
        ratio = np.divide(mean, product, out=np.ones(len(mean)), where=product > 0)
        return mean.astype(float), np.log(ratio.clip(1)).round(12)

    def _moments_of(self, part: int, stock: Ints) -> tuple[bytes, NDArray[np.void], Streams]:
        """The part's cache key, which is all stock that it depends on, its moments and streams."""
        network, entries = self.network, range(*self.network.inner_start[part : part + 2])
        inner = [self._moments_of(int(network.structure.part[entry]), stock) for entry in entries]
        key = b"".join([stock[part].tobytes(), *(each[0] for each in inner)])
        if (known := self._known.get(part)) and known[0] == key:
            return known
        sites, found = self._sites[part].copy(), np.zeros(network.shape[1], MOMENTS)
        for entry, (_, theirs, _) in zip(entries, inner, strict=True):
            asked = network.flows.arriving[network.structure.part[entry]] * theirs["empty"]
            _add_waits(sites, theirs, network.flows.held[entry], asked, network.repair_time[part])
        is_installed, levels = bool(network.installed[part]), np.ascontiguousarray(stock[part])
        part_moments(sites, network.supplier, levels, float(self.horizon), is_installed, found)
        bases, fitted = network.bases, np.zeros((4, len(network.bases), 3))
        _fit_streams(
            found[bases],
            (network.ship_time / network.systems.clip(1))[bases] / self.horizon,
            fitted,
        )
        self._known[part] = key, found, Streams(*fitted)
        return self._known[part]


def _add_waits(sites: Any, inner: Any, held: Floats, asked: Floats, repair_time: Floats) -> None:
    """Add the waits for one sub-part to its assembly. `asked` is the rate of demands that wait."""
    number = held * inner["backorders"]
    wait = np.divide(inner["backorders"], asked, out=np.zeros(len(held)), where=asked > 0)
    sites["held"] += number
    sites["held_excess"] += held**2 * inner["backorder_excess"].clip(0)
    sites["held_rate"] += held * asked
    sites["held_integral"] += held**2 * inner["backorder_integral"] + number * (
        (1 - held) * wait + repair_time
    )


def _sites_of(network: SupplyNetwork) -> NDArray[np.void]:
    flows, fleets, sites = network.flows, network.fleets, np.zeros(network.shape, SITE)
    sites["arriving"], sites["own"], sites["claim"] = flows.arriving, flows.own, flows.claim
    longest = network.longest_pipeline
    sites["own"][~network.installed] = (1 - network.ordered)[~network.installed].clip(0)
    sites["states"] = (
        longest + (7 + 3 * (np.diff(network.inner_start) > 0)[:, None]) * np.sqrt(longest) + 12
    )
    sites["sent"], sites["ship_time"] = (
        flows.arriving * (1 - network.local_repair),
        network.ship_time,
    )
    sites["ship_variance"] = 0.0 if network.fixed_shipping else network.ship_time**2
    bought = np.zeros(network.shape)
    bought[:, DEPOT] = flows.arriving[:, DEPOT] * flows.bought
    repaired, lead = (
        (flows.arriving * network.local_repair - bought).clip(0),
        network.purchase_time[:, None],
    )
    sites["local"] = repaired * network.repair_time + bought * lead
    sites["local_integral"] = repaired * network.repair_time**2 + bought * lead**2 / 2
    # Several fleets count as one, in which two failures are as likely to meet.
    at_site = fleets.site[:, None] == np.arange(network.shape[1])
    squares = fleets.share**2 / fleets.assets
    same_system, same_slot = squares @ at_site, squares / fleets.quantity.clip(1) @ at_site
    is_used = (same_slot > 0) & (flows.own > 0)
    sites["slots"] = np.divide(1, same_slot, out=np.zeros(network.shape), where=is_used).round(9)
    sites["quantity"], sites["systems"] = (sites["slots"] * same_system).round(9), network.systems
    return sites


@kernel
def _fit_streams(found: Annotated[Records, MOMENTS], shipment: Floats, fitted: Floats3) -> None:
    """Fit each base's three streams. `shipment` is the share of time that one shipment loses."""
    for base in range(len(found)):
        seen, whole = found[base], -math.log1p(-min(shipment[base], 0.5))
        loss, bare_loss = (
            -math.log1p(-min(seen.mean, 1 - 1e-9)),
            -math.log1p(-min(seen.bare_mean, 0.99)),
        )
        bare_loss, spread = min(bare_loss, loss), math.log1p(seen.variance * math.exp(2 * loss))
        bare_spread = min(math.log1p(seen.bare_variance * math.exp(2 * bare_loss)), spread)
        each, shipped = -math.expm1(-whole), seen.bare_outages * seen.bare_shipped
        if each > 0 and bare_loss > 0:
            shipped = (
                bare_loss / each if seen.bare_shipped > 1 - 1e-9 else min(shipped, bare_loss / each)
            )
            fitted[0, base, 0], fitted[3, base, 0] = shipped, whole
        rest, rest_spread = bare_loss - shipped * each, bare_spread - shipped * each**2
        _fit_stream(rest, rest_spread, seen.bare_outages - shipped, 0.0, fitted[:, base, 1])
        bare_spread = shipped * each**2 + max(rest_spread, 0.0) * (rest > _NOTHING)
        least = whole * seen.long_shipped
        _fit_stream(
            loss - bare_loss, spread - bare_spread, seen.long_outages, least, fitted[:, base, 2]
        )


@subkernel
def _fit_stream(loss: float, spread: float, outages: float, least: float, fitted: Floats) -> None:
    """Fit a stream to an availability A with -log E A = `loss` and log (E A^2 / (E A)^2) =
    `spread`.

    A small spread needs many outages. Where outages are so few that a period may have none, their
    number is kept and the spread is widened.
    """
    if not loss > _NOTHING:
        return
    spread = min(max(spread, 1e-6 * loss**2, 1e-9 * loss), 0.8 * loss)
    needed = min(loss**2 / spread, outages * (1 + outages**2) + 4 * loss)
    outages = max(min(outages, 1e3 * loss**2 / spread), needed)
    spread = max(spread, 1.001 * loss**2 / outages)
    each = loss / outages
    first = -math.log1p(-each)
    fitted[3] = min(least, 0.9 * first)
    first -= fitted[3]
    wanted = math.log1p((spread / outages - each**2) / (1 - each) ** 2) / first
    low, high = -40.0, 40.0
    for _ in range(40):
        scale = math.exp((low + high) / 2)
        if math.log1p(scale**2 / (1 + 2 * scale)) / math.log1p(scale) < wanted:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    fitted[0], fitted[1], fitted[2] = outages, first / math.log1p(math.exp(low)), math.exp(low)
