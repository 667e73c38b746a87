"""What plans on a fit promised at an origin within the history, and what the rest of it brought.

These plans are quick ones: one stock point, nothing owned, no expediting, and lead times of whole
periods. Each stocks every unit that is worth its price, at one price for a backorder.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.blocks import Spread
from evaluators.demand.lead_time import LeadTimeDemand, table_blocks, tabulate
from evaluators.demand.markov import stacks
from evaluators.demand.process import Demand

BACKORDER_PRICES = np.r_[0, np.geomspace(0.1, 1e9, 81)]
"""In times the median price of a part."""
USUAL_PROMISES = (0.005, 0.25)
"""Fits are set against each other between these shares of the pipeline."""
DEPENDENCE = 1.5
"""Parts and periods move together, so trials and futures differ by so many times what they would
if all were independent."""
_RAREST = 1e-30


class Trial(NamedTuple):
    """One value for each of the `BACKORDER_PRICES`. Backorders are shares of the mean pipeline."""

    promised: Floats
    replayed: Floats
    error: Floats
    """Roughly, the standard error of `replayed` if the fit were right."""
    outlay: Floats
    """The cost of the stock, and the replayed backorders at their price."""

    def at(self, promised: float) -> tuple[float, float]:
        """What was replayed for this promise, and its error, both in times the promise."""
        promises = np.maximum(self.promised[::-1], _RAREST)
        promised = float(np.clip(promised, promises[0], promises[-1]))
        replayed, error = (np.interp(promised, promises, each[::-1]) for each in self[1:3])
        return float(replayed / promised), float(error / promised)

    def saving_over(self, other: "Trial") -> float:
        """The mean share of the outlay that is saved, at the other's usual promises."""
        low, high = np.searchsorted(-other.promised, [-share for share in USUAL_PROMISES[::-1]])
        steps = slice(max(low - 1, 0), high + 1)
        return float(1 - np.mean((self.outlay[steps] + _RAREST) / (other.outlay[steps] + _RAREST)))


def trial_of(
    demand: Demand,
    history: Floats,
    origin: int,
    lead_time: Floats,
    price: Floats,
    spread: Spread = map,
) -> Trial:
    """`demand` is per period, and was fitted on those before the origin. Prices are above 0."""
    away, price = _pipelines(history, origin, lead_time), price / np.median(price)
    blocks = (
        (demand.take(np.arange(b.start, b.stop)), away[b], lead_time[b], price[b])
        for b in table_blocks(demand, lead_time)
    )
    promised, replayed, variance, cost = np.sum(list(spread(_block_totals, blocks)), axis=0)
    shares = np.array([promised, replayed, DEPENDENCE * np.sqrt(variance)]) / max(
        promised[0], _RAREST
    )
    return Trial(shares[0], shares[1], shares[2], cost + BACKORDER_PRICES * replayed)


def _pipelines(history: Floats, origin: int, lead_time: Floats) -> Floats:
    """The demand in the lead time up to each later period's end; NaN if that was not observed."""
    before = np.zeros((len(history), history.shape[1] + 1))
    np.cumsum(np.fmax(history, 0), axis=1, out=before[:, 1:])
    starts = np.arange(origin + 1, history.shape[1] + 1) - lead_time.astype(int)[:, None]
    away = before[:, origin + 1 :] - np.take_along_axis(before, starts.clip(0), axis=1)
    return np.asarray(away + 0 * history[:, origin:])


def _block_totals(block: tuple[Demand, Floats, Floats, Floats]) -> Floats:
    demand, away, lead_time, price = block
    totals = np.zeros((4, len(BACKORDER_PRICES)))
    for parts, stack in stacks(demand):
        law = tabulate(stack, lead_time[parts], by_state=False)
        totals += _totals(law, away[parts], lead_time[parts], price[parts])
    return totals


def _totals(law: LeadTimeDemand, away: Floats, lead_time: Floats, price: Floats) -> Floats:
    """By price of a backorder: those promised and replayed, their variance, and the cost."""
    parts, periods = np.arange(len(price)), (away == away).sum(axis=1)
    worthwhile = (1 + 1e-6) / (BACKORDER_PRICES / price[:, None]).clip(1, 1 / _RAREST)
    found = np.empty((4, len(BACKORDER_PRICES)))
    for column, stock in enumerate(law.last_above(worthwhile).T):
        loss, chance = law.loss(parts, stock), law.tail(parts, stock + 1)
        variance = loss * (2 * loss / np.maximum(chance, _RAREST) - 1 - loss).clip(0)
        found[:, column] = (
            loss.sum(),
            (np.fmax(away - stock[:, None], 0).sum(axis=1) / periods).sum(),
            variance @ np.minimum(lead_time / periods, 1),
            stock @ price,
        )
    return found
