"""The holdout test: fit on the start of a history, plan, and replay the plans on the rest.

The plans are simple: one stock point, nothing owned, no expediting, and lead times of whole
periods. At each of a range of backorder costs b, a part gets the newsvendor stock, which is the
largest S with b P(D >= S) > price. The test compares the backorders that the fit promised with
those of the replay.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.history import stock_cap
from evaluators.demand.lead_time import LeadTimeDemand, table_blocks, tabulate
from evaluators.demand.lots import in_lots, lot_sizes
from evaluators.demand.markov import stacks
from evaluators.demand.process import Demand

BACKORDER_COSTS = np.r_[0, np.geomspace(0.1, 1e9, 81)]
"""As multiples of the median price of a part."""
USUAL_PROMISES = (0.005, 0.25)
"""Fits are compared where the promised backorders lie between these shares of the pipeline."""
DEPENDENCE = 1.5
"""Parts and periods are correlated, so standard errors under independence are widened by this."""
KEPT_WITHIN = 0.3
"""A promise is kept if the backorders come within this share of it."""
FALSE_ALARMS = 0.005
"""The significance level at which a promise is refuted."""
SCATTER_MARGIN = 1.5
"""A refutation must also exceed this multiple of the replay's empirical standard error, which one
or two extreme orders never do."""
MOST_ERROR = 0.5
"""A ratio with a larger standard error confirms nothing."""
_RAREST = 1e-30


class Outcome(NamedTuple):
    """The fields of a `Curve` at one promise, as multiples of the promised backorders."""

    ratio: float
    error: float
    scatter: float

    def refutes(self, allowed: float = 1.0, tests: int = 1) -> bool:
        """Whether the true ratio is above `allowed`, by more than both tolerance and noise.

        A few rare shortages make up the ratio, so its noise is skewed, and is taken as gamma
        distributed. The chance of a false alarm is shared among so many `tests`.
        """
        from scipy.special import gammainccinv

        shape = allowed / max(self.error**2, 1e-12)
        by_chance = float(gammainccinv(shape, FALSE_ALARMS / tests)) / shape
        is_clear = self.ratio - SCATTER_MARGIN * self.scatter > allowed
        return is_clear and self.ratio > allowed * max(1 + KEPT_WITHIN, by_chance)

    @property
    def standard_error(self) -> float:
        return max(self.error, self.scatter)

    @property
    def is_noise(self) -> bool:
        """Whether the replay is too noisy either to confirm the promise or to refute it."""
        return self.standard_error > MOST_ERROR and not self.refutes()


class Curve(NamedTuple):
    """Backorders at each of the `BACKORDER_COSTS`, as shares of the mean pipeline."""

    promised: Floats
    replayed: Floats
    error: Floats
    """Roughly, the standard error of `replayed` if the fit were right."""
    scatter: Floats
    """The standard error as estimated from how the replayed backorders vary between periods."""
    pipeline: float
    """The mean pipeline that the fit expected."""

    def at(self, promised: float) -> Outcome:
        """The outcome of the plan whose promise is nearest to this one."""
        promises = np.maximum(self.promised[::-1], _RAREST)
        promised = float(np.clip(promised, promises[0], promises[-1]))
        found = (np.interp(promised, promises, each[::-1]) for each in self[1:4])
        return Outcome(*(float(each / promised) for each in found))


class HoldoutTest(NamedTuple):
    uncapped: Floats
    """By part, statistic and backorder cost. The statistics are the promised backorders, the
    replayed ones, and the variance of the replayed ones by the fit and by the replay."""
    capped: Floats
    """The same for plans that keep to the `stock_cap` of the periods before the origin. A part
    for which the fit saw no demand has no promise to keep, and counts as 0."""
    total_cost: Floats
    """At each backorder cost, the uncapped plan's cost of stock and of replayed backorders."""

    def curve(
        self, parts: Ints | None = None, weights: Floats | None = None, *, capped: bool = False
    ) -> Curve:
        """The curve of these parts' weighted backorders; by default, of all parts' plain sum."""
        found = (self.capped if capped else self.uncapped)[slice(None) if parts is None else parts]
        weights = np.ones(len(found)) if weights is None else weights
        promised, replayed = weights @ found[:, 0], weights @ found[:, 1]
        error = DEPENDENCE * np.sqrt(weights**2 @ found[:, 2])
        scatter = np.sqrt(weights**2 @ found[:, 3])
        pipeline = max(float(promised[0]), _RAREST)
        shares = np.array([promised, replayed, error, scatter]) / pipeline
        return Curve(shares[0], shares[1], shares[2], shares[3], pipeline)

    def saving_over(self, other: "HoldoutTest") -> float:
        """The mean share of the other fit's cost that this one saves, at the usual promises."""
        promised = other.curve().promised
        low, high = np.searchsorted(-promised, [-share for share in USUAL_PROMISES[::-1]])
        steps = slice(max(low - 1, 0), high + 1)
        ratios = (self.total_cost[steps] + _RAREST) / (other.total_cost[steps] + _RAREST)
        return float(1 - ratios.mean())


class _Block(NamedTuple):
    """Some parts, each counted in its own lots."""

    demand: Demand
    away: Floats
    lead_time: Floats
    price: Floats
    """The price of one unit, since a lot's price and its backorder cost scale alike."""
    cap: Ints


def holdout_test(
    demand: Demand,
    history: Floats,
    origin: int,
    lead_time: Floats,
    price: Floats,
    spread: Spread = map,
) -> HoldoutTest:
    """Run the test. `demand` is per period, and fitted before the origin. Prices are above 0."""
    lots, price = lot_sizes(demand, lead_time), price / np.median(price)
    demand, away = (in_lots(demand, lots), _pipelines(history, origin, lead_time) / lots[:, None])
    cap = (stock_cap(np.nansum(history[:, :origin], axis=1)) // lots).astype(np.int64)
    blocks = (
        _Block(demand.take(np.arange(b.start, b.stop)), away[b], lead_time[b], price[b], cap[b])
        for b in table_blocks(demand, lead_time)
    )
    found = np.concatenate(list(spread(_block_statistics, blocks)))
    found *= np.column_stack([lots, lots, lots**2, lots**2, lots])[:, None, :, None]
    uncapped, capped = found[:, 0], found[:, 1]
    total_cost = price @ uncapped[:, 4] + BACKORDER_COSTS * uncapped[:, 1].sum(axis=0)
    return HoldoutTest(
        uncapped[:, :4].copy(), capped[:, :4] * (uncapped[:, :1, :1] > 0), total_cost
    )


def _pipelines(history: Floats, origin: int, lead_time: Floats) -> Floats:
    """The demand in the lead time up to each later period's end; NaN if that was not observed."""
    before = np.zeros((len(history), history.shape[1] + 1))
    np.cumsum(np.fmax(history, 0), axis=1, out=before[:, 1:])
    starts = np.arange(origin + 1, history.shape[1] + 1) - lead_time.astype(int)[:, None]
    away = before[:, origin + 1 :] - np.take_along_axis(before, starts.clip(0), axis=1)
    return np.asarray(away + 0 * history[:, origin:])


def _block_statistics(block: _Block) -> Floats:
    """By part, the `_statistics` of the uncapped plans and then those of the capped ones."""
    found = np.empty((len(block.price), 2, 5, len(BACKORDER_COSTS)))
    for parts, stack in stacks(block.demand):
        away, lead_time = block.away[parts], block.lead_time[parts]
        law = tabulate(stack, lead_time, by_state=False)
        relative = (BACKORDER_COSTS / block.price[parts, None]).clip(1, 1 / _RAREST)
        stocks, cap = law.last_above((1 + 1e-6) / relative), block.cap[parts, None]
        uncapped, at_cap = (_statistics(law, each, away, lead_time) for each in (stocks, cap))
        found[parts, 0] = uncapped
        found[parts, 1] = np.where((stocks > cap)[:, None], at_cap, uncapped)
    return found


def _statistics(law: LeadTimeDemand, stocks: Ints, away: Floats, lead_time: Floats) -> Floats:
    """By part and stock: the backorders promised and replayed, two variances, and the stock.

    A shortage lasts about a lead time, so only periods that far apart count as independent.
    """
    parts, periods = np.arange(len(stocks)), (away == away).sum(axis=1)
    overlap = np.minimum(lead_time / periods, 1)
    found = np.empty((stocks.shape[1], 5, len(stocks)))
    for column, stock in enumerate(stocks.T):
        loss, chance = law.loss(parts, stock), law.tail(parts, stock + 1)
        variance = loss * (2 * loss / np.maximum(chance, _RAREST) - 1 - loss).clip(0)
        short = np.fmax(away - stock[:, None], 0)
        replayed = short.sum(axis=1) / periods
        seen = (np.einsum("ij,ij->i", short, short) / periods - replayed**2).clip(0)
        found[column] = loss, replayed, variance * overlap, seen * overlap, stock
    return found.T
