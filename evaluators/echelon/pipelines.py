"""The law of one stock point's pipeline, and its backorders, by each long-run evaluator.

The *bare* pipeline is what is in repair or in transit. The whole pipeline adds a binomial share q
of the backorders B of its supplier, and of each of its sub-parts:

    mean = bare mean + the sum of q E[B],    excess = the sum of q^2 (Var B - (1 + burst) E[B]).

METRIC (Sherbrooke, "METRIC: a multi-echelon technique for recoverable item control") takes the
variance to be (1 + burst) mean. VARI-METRIC (Graves, "A multi-echelon inventory model for a
repairable item with one-for-one replenishment") adds the *excess*, and fits a negative binomial
law. The exact evaluator convolves the laws.

Bursts have logarithmic sizes, so that without waits the negative binomial law is exact (Feeney and
Sherbrooke, "The (s-1, s) inventory policy under compound Poisson demand").
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Records
from evaluators.echelon.exact_law import NEGLIGIBLE, Point, exact_law
from evaluators.echelon.network import DEPOT, SupplyNetwork
from evaluators.jit.decorators import subkernel

EVALUATORS = ("metric", "vari-metric", "exact")
METRIC, VARI_METRIC, EXACT = range(3)

POINT = np.dtype(
    [
        # As in `Flows`, whose `pipeline` is the `bare_mean`.
        ("bare_mean", float), ("burst", float), ("own", float), ("claim", float),
        # Where in `laws` its three laws begin: the pipeline's, the bare one, and W of `exact_law`.
        ("law", np.int64), ("bare", np.int64), ("kept", np.int64), ("end", np.int64),
        # From `fit_pipeline`: the mean, the excess variance, and the support of the first two laws.
        ("mean", float), ("excess", float), ("first", np.int64), ("last", np.int64),
        ("bare_first", np.int64), ("bare_last", np.int64),
        # From `hold_stock`: E[B], E[B (B - 1)] and the excess variance of the backorders B.
        ("stock", np.int64), ("backorders", float), ("pairs", float), ("backorder_excess", float),
        # `version` counts its fits. W belongs to a version of its supplier, and to a stock there
        # that the supplier's pipeline exceeds with the chance `kept_mass`.
        ("version", np.int64), ("kept_version", np.int64), ("kept_stock", np.int64),
        ("kept_last", np.int64), ("kept_mass", float),
    ]
)  # fmt: skip


class Pipelines(NamedTuple):
    """A network as the kernels read it. Its families take turns in the scratch array `laws`."""

    points: Annotated[Records, POINT, 2]
    """By part and site."""
    supplier: Ints
    inner_start: Ints
    inner: Ints
    held: Floats2
    laws: Floats

    @classmethod
    def of(cls, network: SupplyNetwork) -> "Pipelines":
        flows, longest, start = network.flows, network.longest_pipeline, network.family_start
        points = np.zeros(network.shape, POINT)
        points["bare_mean"], points["burst"] = flows.pipeline, flows.burst
        points["own"], points["claim"] = flows.own, flows.claim
        deviation = np.sqrt(longest * (1 + flows.burst))
        size = 2 * longest + 100 * np.sqrt(longest) + 12 * deviation + 50 * flows.burst + 100
        size = size.astype(np.int64)
        end = np.cumsum(3 * size).reshape(network.shape)
        before = np.append(0, end[:, -1])[start]
        end -= np.repeat(before[:-1], np.diff(start))[:, None]
        for behind, name in enumerate(("end", "kept", "bare", "law")):
            points[name] = end - behind * size
        laws = np.empty(np.diff(before).max())
        inner = network.structure.part
        return cls(points, network.supplier, network.inner_start, inner, flows.held, laws)

    def fresh(self) -> "Pipelines":
        """A copy that shares no scratch arrays with this one."""
        return self._replace(points=self.points.copy(), laws=np.empty(len(self.laws)))


def evaluator_codes(network: SupplyNetwork, evaluator: str) -> Ints:
    """By part, the evaluator's code. `auto` is exact where that holds, and else VARI-METRIC."""
    if evaluator == "auto":
        return np.where(network.has_exact_law, EXACT, VARI_METRIC)
    return np.full(len(network.rate), EVALUATORS.index(evaluator))


@subkernel
def fit_law(mean: float, scale: float, law: Floats) -> tuple[int, int]:
    """Fill in the law with this mean and the variance mean x (1 + scale). Returns its support.

    P(k + 1) / P(k) = (a + b k) / (k + 1), where b = scale / (1 + scale) and a = mean (1 - b).
    """
    slope = scale / (1 + scale)
    offset = mean * (1 - slope)
    first = last = int(mean)
    law[first] = total = chance = 1.0
    while chance > NEGLIGIBLE and last + 1 < len(law):
        chance *= (offset + slope * last) / (last + 1)
        last, total = last + 1, total + chance
        law[last] = chance
    chance = 1.0
    while first > 0 and chance > NEGLIGIBLE:
        chance *= first / (offset + slope * (first - 1))
        first, total = first - 1, total + chance
        law[first] = chance
    total = 1 / total
    for count in range(first, last + 1):
        law[count] *= total
    return first, last


@subkernel
def fit_bare_pipeline(point: Point, laws: Floats) -> None:
    """Fit the law of the bare pipeline, which the exact law and the fill rates need first."""
    law = laws[point.bare : point.kept]
    point.bare_first, point.bare_last = fit_law(point.bare_mean, point.burst, law)


@subkernel
def fit_pipeline(net: Pipelines, part: int, site: int, evaluator: int) -> None:
    """Fit the pipeline's law. The supplier and the site's sub-parts must hold their stock."""
    point = net.points[part, site]
    mean, excess = point.bare_mean, 0.0
    if site != DEPOT:
        above = net.points[part, net.supplier[site]]
        mean += point.claim * above.backorders
        excess += point.claim**2 * above.backorder_excess
    for entry in range(net.inner_start[part], net.inner_start[part + 1]):
        inside, held = net.points[net.inner[entry], site], net.held[entry, site]
        mean += held * inside.backorders
        excess += held**2 * inside.backorder_excess
    point.mean, point.excess = mean, excess if evaluator == VARI_METRIC else 0.0
    point.version += 1
    if evaluator == EXACT and site != DEPOT:
        exact_law(point, net.points[part, net.supplier[site]], net.laws)
    else:
        scale = point.burst + (point.excess / mean if mean > 0 else 0.0)
        point.first, point.last = fit_law(mean, scale, net.laws[point.law : point.bare])


@subkernel
def hold_stock(point: Point, laws: Floats, stock: int) -> None:
    """Compute the moments of the backorders (pipeline - stock)+ of a fitted point."""
    law, backorders, pairs = laws[point.law :], 0.0, 0.0
    if stock <= point.first:
        backorders = point.mean - stock
        excess = point.excess + stock * (1 + point.burst)
        pairs = excess + backorders * (backorders + point.burst)
    else:
        for count in range(point.last, stock, -1):
            backorders += law[count] * (count - stock)
            pairs += law[count] * ((count - stock) * (count - stock - 1))
        excess = max(pairs - backorders * (backorders + point.burst), 0.0)
    point.stock, point.backorders = stock, backorders
    point.pairs, point.backorder_excess = pairs, excess


@subkernel
def unfilled(point: Point, laws: Floats, stock: int) -> float:
    """The share of its demand that a fitted point does not meet from the shelf.

    Waits never lower that share. A fitted law with a large variance may say that they do, so the
    bare pipeline's share is a lower limit.
    """
    share = _reached(laws[point.law :], point.first, point.last, point.burst, stock)
    return max(share, bare_unfilled(point, laws, stock)) if point.excess > 0 else share


@subkernel
def bare_unfilled(point: Point, laws: Floats, stock: int) -> float:
    law = laws[point.bare :]
    return _reached(law, point.bare_first, point.bare_last, point.burst, stock)


@subkernel
def _reached(law: Floats, first: int, last: int, burst: float, stock: int) -> float:
    """The chance that the pipeline and the units ahead in a demand's burst reach the stock."""
    if stock <= first:
        return 1.0
    chance = 0.0
    for count in range(last, stock - 1, -1):
        chance += law[count]
    if burst > 1e-9:
        ratio = burst / (1 + burst)
        power, larger, ahead = 1.0, math.log1p(burst), 1.0
        for short_by in range(1, stock - first + 1):
            ahead -= larger / burst
            power *= ratio
            larger -= power / short_by
            if ahead < 1e-13:
                break
            chance += law[stock - short_by] * ahead if stock - short_by <= last else 0.0
    return min(chance, 1.0)
