"""Long-run backorders by METRIC and VARI-METRIC.

A site's pipeline is its Poisson number in repair or transit, plus a binomial share of the
backorders that it waits for. METRIC (Sherbrooke, "METRIC: a multi-echelon technique for
recoverable item control") takes the sum to be Poisson; VARI-METRIC (Graves, "A multi-echelon
inventory model for a repairable item with one-for-one replenishment") fits a negative binomial
law to its mean and variance.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT, Flows, SupplyNetwork
from evaluators.jit.decorators import kernel

NEGLIGIBLE = 1e-17
"""A pipeline's law is cut where it falls below this share of its peak."""


def backorders(network: SupplyNetwork, stock: Ints, with_variance: bool) -> Floats:
    """The mean backorders per part and site, by VARI-METRIC or else by METRIC."""
    pipeline, short = np.empty((2, 2, *network.shape))
    law, stock = law_buffer(network), np.ascontiguousarray(stock)
    for site in range(network.shape[1]):
        settle_site(network.flows, stock, 0, len(stock), site, with_variance, law, pipeline, short)
    return np.asarray(short[0])


def availability(network: SupplyNetwork, short: Floats) -> Floats:
    """Per base, the chance that a system misses nothing if backorders fall at random.

    That is the product over installed parts of (1 - backorders / (systems x quantity))^quantity.
    """
    quantity = network.quantity[network.installed, None]
    missing = short[network.installed, 1:] / (quantity * np.maximum(network.systems, 1))
    return np.asarray(np.prod(np.maximum(1 - missing, 0) ** quantity, axis=0))


def law_buffer(network: SupplyNetwork) -> Floats:
    """Room for the law of any pipeline in the network."""
    longest = network.longest_pipeline.max(initial=0)
    return np.empty(int(2 * longest + 100 * math.sqrt(longest)) + 200)


@kernel
def fit_pipeline(mean: float, excess: float, law: Floats) -> tuple[int, int, float]:
    """Fill in the law with this mean, and variance mean + excess: (first, last, its sum).

    P(k + 1) / P(k) = (a + b k) / (k + 1), where b = excess / variance and a = mean (1 - b).
    """
    slope = excess / (mean + excess) if mean > 0 and excess > 0 else 0.0
    offset = mean * (1 - slope)
    first = last = int(mean)
    law[first] = total = 1.0
    while law[last] > NEGLIGIBLE and last + 1 < len(law):
        law[last + 1] = law[last] * ((offset + slope * last) / (last + 1))
        last += 1
        total += law[last]
    while first > 0 and law[first] > NEGLIGIBLE:
        law[first - 1] = law[first] * (first / (offset + slope * (first - 1)))
        first -= 1
        total += law[first]
    return first, last, total


@kernel
def shortage(mean: float, excess: float, stock: int, law: Floats) -> tuple[float, float]:
    """The mean of (pipeline - stock)+, and by how much its variance exceeds that."""
    first, last, total = fit_pipeline(mean, excess, law)
    if stock <= first:
        return mean - stock, max(excess, 0.0) + stock
    short = square = 0.0
    for count in range(last, stock, -1):
        short += law[count] * (count - stock)
        square += law[count] * (count - stock) ** 2
    short /= total
    return short, square / total - short * short - short


@kernel
def settle_site(
    flows: Flows,
    stock: Ints,
    first: int,
    stop: int,
    site: int,
    with_variance: bool,
    law: Floats,
    pipeline: Floats,
    short: Floats,
) -> None:
    """Work out a run of whole assemblies at one site; a base needs the depot done before it.

    `pipeline` and `short` (the backorders) hold, per part and site, a mean and then the variance
    less the mean. A share f of backorders with moments (m, e) has the moments (f m, f^2 e).
    """
    for part in range(first, stop):
        pipeline[0, part, site] = flows.pipeline[part, site]
        pipeline[1, part, site] = 0.0
    for part in range(stop - 1, first - 1, -1):
        claim = flows.claim[part, site]
        if site != DEPOT:
            pipeline[0, part, site] += claim * short[0, part, DEPOT]
            pipeline[1, part, site] += claim**2 * short[1, part, DEPOT]
        mean, excess = shortage(
            pipeline[0, part, site], pipeline[1, part, site], stock[part, site], law
        )
        short[0, part, site] = mean
        short[1, part, site] = excess if with_variance else 0.0
        if flows.parent[part] >= first:
            held = claim if site == DEPOT else 1.0
            pipeline[0, flows.parent[part], site] += held * mean
            pipeline[1, flows.parent[part], site] += held**2 * short[1, part, site]
