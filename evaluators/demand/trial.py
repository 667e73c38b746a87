"""The holdout test: what plans on a fit promised at an origin within the history, and what the
rest of the history brought.

These plans are quick ones: one stock point, nothing owned, no expediting, and lead times of whole
periods. Each stocks every unit that is worth its price, at one price for a backorder.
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

BACKORDER_PRICES = np.r_[0, np.geomspace(0.1, 1e9, 81)]
"""In times the median price of a part."""
USUAL_PROMISES = (0.005, 0.25)
"""Fits are set against each other between these shares of the pipeline."""
DEPENDENCE = 1.5
"""Parts and periods move together, so trials and futures differ by so many times what they would
if all were independent."""
KEPT_WITHIN = 0.3
"""A promise is kept if the backorders come within this share of it."""
FALSE_ALARMS = 0.005
"""The chance with which noise alone may refute a promise that is right."""
SCATTER_MARGIN = 1.5
"""A refutation must also clear so many times the replay's own scatter, which one or two freak
orders never do."""
MOST_ERROR = 0.5
"""A ratio with a larger standard error confirms nothing."""
_RAREST = 1e-30


class Outcome(NamedTuple):
    """The fields of a `Curve` at one promise, in times the promised backorders."""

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
        """It can neither confirm the promise nor refute it."""
        return self.standard_error > MOST_ERROR and not self.refutes()


class Curve(NamedTuple):
    """One value for each of the `BACKORDER_PRICES`, as a share of the mean pipeline."""

    promised: Floats
    replayed: Floats
    error: Floats
    """Roughly, the standard error of `replayed` if the fit were right."""
    scatter: Floats
    """The same, as estimated from how the replayed backorders vary between periods."""
    pipeline: float
    """The mean pipeline that the fit expected."""

    def at(self, promised: float) -> Outcome:
        """The outcome of the plan whose promise is nearest to this one."""
        promises = np.maximum(self.promised[::-1], _RAREST)
        promised = float(np.clip(promised, promises[0], promises[-1]))
        found = (np.interp(promised, promises, each[::-1]) for each in self[1:4])
        return Outcome(*(float(each / promised) for each in found))


class Trial(NamedTuple):
    free: Floats
    """By part: the promised backorders, the replayed ones, and the latter's variance by the fit
    and by the replay, at each price."""
    capped: Floats
    """The same for plans that keep to the `stock_cap` of the periods before the origin. A part
    for which the fit saw no demand has no promise to keep, and counts as 0."""
    outlay: Floats
    """At each price, the cost of the free plan's stock and of its replayed backorders."""

    def curve(
        self, parts: Ints | None = None, weights: Floats | None = None, *, capped: bool = False
    ) -> Curve:
        """Of the weighted sum of these parts' backorders; by default, of all parts' plain sum."""
        found = (self.capped if capped else self.free)[slice(None) if parts is None else parts]
        weights = np.ones(len(found)) if weights is None else weights
        promised, replayed = weights @ found[:, 0], weights @ found[:, 1]
        error = DEPENDENCE * np.sqrt(weights**2 @ found[:, 2])
        scatter = np.sqrt(weights**2 @ found[:, 3])
        pipeline = max(float(promised[0]), _RAREST)
        shares = np.array([promised, replayed, error, scatter]) / pipeline
        return Curve(shares[0], shares[1], shares[2], shares[3], pipeline)

    def saving_over(self, other: "Trial") -> float:
        """The mean share of the outlay that is saved, at the other's usual promises."""
        promised = other.curve().promised
        low, high = np.searchsorted(-promised, [-share for share in USUAL_PROMISES[::-1]])
        steps = slice(max(low - 1, 0), high + 1)
        return float(1 - np.mean((self.outlay[steps] + _RAREST) / (other.outlay[steps] + _RAREST)))


class _Block(NamedTuple):
    """Some parts, each counted in its own lots."""

    demand: Demand
    away: Floats
    lead_time: Floats
    price: Floats
    """Of a unit: a lot's price and the price of its backorder grow alike."""
    cap: Ints


def trial_of(
    demand: Demand,
    history: Floats,
    origin: int,
    lead_time: Floats,
    price: Floats,
    spread: Spread = map,
) -> Trial:
    """`demand` is per period, and was fitted on those before the origin. Prices are above 0."""
    lots, price = lot_sizes(demand, lead_time), price / np.median(price)
    demand, away = in_lots(demand, lots), _pipelines(history, origin, lead_time) / lots[:, None]
    cap = (stock_cap(np.nansum(history[:, :origin], axis=1)) // lots).astype(np.int64)
    blocks = (
        _Block(demand.take(np.arange(b.start, b.stop)), away[b], lead_time[b], price[b], cap[b])
        for b in table_blocks(demand, lead_time)
    )
    found = np.concatenate(list(spread(_block_figures, blocks)))
    found *= np.column_stack([lots, lots, lots**2, lots**2, lots])[:, None, :, None]
    free, capped = found[:, 0], found[:, 1]
    outlay = price @ free[:, 4] + BACKORDER_PRICES * free[:, 1].sum(axis=0)
    return Trial(free[:, :4].copy(), capped[:, :4] * (free[:, :1, :1] > 0), outlay)


def _pipelines(history: Floats, origin: int, lead_time: Floats) -> Floats:
    """The demand in the lead time up to each later period's end; NaN if that was not observed."""
    before = np.zeros((len(history), history.shape[1] + 1))
    np.cumsum(np.fmax(history, 0), axis=1, out=before[:, 1:])
    starts = np.arange(origin + 1, history.shape[1] + 1) - lead_time.astype(int)[:, None]
    away = before[:, origin + 1 :] - np.take_along_axis(before, starts.clip(0), axis=1)
    return np.asarray(away + 0 * history[:, origin:])


def _block_figures(block: _Block) -> Floats:
    """By part, the `_figures` of the free plans and then those of the capped ones."""
    found = np.empty((len(block.price), 2, 5, len(BACKORDER_PRICES)))
    for parts, stack in stacks(block.demand):
        away, lead_time = block.away[parts], block.lead_time[parts]
        law = tabulate(stack, lead_time, by_state=False)
        relative = (BACKORDER_PRICES / block.price[parts, None]).clip(1, 1 / _RAREST)
        stocks, cap = law.last_above((1 + 1e-6) / relative), block.cap[parts, None]
        free, at_cap = (_figures(law, each, away, lead_time) for each in (stocks, cap))
        found[parts, 0], found[parts, 1] = free, np.where((stocks > cap)[:, None], at_cap, free)
    return found


def _figures(law: LeadTimeDemand, stocks: Ints, away: Floats, lead_time: Floats) -> Floats:
    """By part: the backorders promised and replayed, two variances and the stock, for each of the
    part's `stocks`. A shortage lasts about a lead time, so only periods that far apart differ."""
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
