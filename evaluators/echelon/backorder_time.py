"""The mean and the variance of the downtime that one part causes at each site over a horizon.

A missing part cannot fail. The pipelines' joint law is then that with constant demand, *tilted* by
a factor for each site's missing parts. The tilts are passed up the tree, and the laws down.

A site's pipeline is conditioned on its supplier's, which is taken as a birth-and-death chain. The
variance of the downtime then has three terms: that of the conditional mean, which changes slowly;
the conditional variance, which lasts as long as an order does; and their covariance, since each
order is in both pipelines.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints, Records
from evaluators.echelon.birth_death import RARE, first_hits, fluctuation, mean_lag, variance_of_mean
from evaluators.echelon.network import DEPOT
from evaluators.echelon.pipelines import fit_law
from evaluators.jit.decorators import kernel, subkernel

SITE = np.dtype(
    [
        # As in `Flows`, but a sub-part's `own` is all that is not owed to other sites.
        ("arriving", float), ("own", float), ("claim", float),
        # The number of counts that its pipeline's law covers.
        ("states", np.int64),
        # Orders to the supplier: their rate, and the mean and the variance of a shipment's time.
        ("sent", float), ("ship_time", float), ("ship_variance", float),
        # Units in local repair or on order: their mean, and the integral of their autocovariance.
        ("local", float), ("local_integral", float),
        # Units that wait for a sub-part: the same two, their variance less their mean, their rate.
        ("held", float), ("held_integral", float), ("held_excess", float), ("held_rate", float),
        # The site's systems, the part's installed units there, and its units per system.
        ("systems", float), ("slots", float), ("quantity", float),
    ]
)  # fmt: skip
MOMENTS = np.dtype(
    [
        # The backorders: their mean, their autocovariance's integral, their variance less the mean.
        ("backorders", float), ("backorder_integral", float), ("backorder_excess", float),
        # The chance of an empty shelf.
        ("empty", float),
        # The share of the systems that are down, averaged over the horizon: its mean and variance,
        # and the same if no order ever waited.
        ("mean", float), ("variance", float), ("bare_mean", float), ("bare_variance", float),
        # The mean numbers of outages without waits and with them; and of each kind, the share that
        # includes a whole shipment, because the site holds no stock.
        ("bare_outages", float), ("long_outages", float),
        ("bare_shipped", float), ("long_shipped", float),
    ]
)  # fmt: skip
Site = Any


class _Tables(NamedTuple):
    """Scratch arrays. The first four are by site and count."""

    tilt: Floats
    law: Floats
    claims: Floats
    """The weight of the supplier's owing the site so many: a Poisson chance times its tilt."""
    other_claims: Floats
    """The same weight for all others that wait for that supplier, together."""
    work: Floats


@kernel
def part_moments(
    sites: Annotated[Records, SITE], supplier: Ints, stock: Ints, horizon: float, installed: bool,
    found: Annotated[Records, MOMENTS],
) -> None:  # fmt: skip
    """Fill in each site's moments: of the backorders of a sub-part, or else of the downtime."""
    most = 0
    for site in range(len(sites)):
        most = max(most, sites[site].states)
    arrays, work = np.zeros((8, len(sites), most)), np.zeros((10, most))
    turn = np.ones(len(sites))
    tables, stay = _Tables(arrays[0], arrays[1], arrays[2], arrays[3], work), np.ones(len(sites))
    others, systems, downtime, value = arrays[4], arrays[5], arrays[6:], work[9]
    _tilt(sites, supplier, stock, installed, tables, others, systems, downtime)
    for site in range(len(sites)):
        own, seen, above, level = sites[site], found[site], supplier[site], stock[site]
        upper = _Supplier(
            tables.law[above, : sites[above].states], stock[above], stay[above], turn[above]
        )
        if site == DEPOT:
            upper = _Supplier(np.ones(1), 1, 1.0, 1.0)
        else:
            _convolve(tables.other_claims[site], systems[above], len(upper.law) - upper.stock)
            _convolve(systems[above], tables.claims[site], len(upper.law) - upper.stock)
        law, tilt, values = tables.law[site, : own.states], tables.tilt[site], value[: own.states]
        supplies = site + 1 < len(sites) and supplier[site + 1] == site
        if supplies or not installed:
            for count in range(own.states):
                values[count] = max(count - level, 0)
                if installed and tilt[own.states - 1] < 0.999:  # The parts that go missing below.
                    below = min(count, own.states - 2)
                    values[count] = 1 - tilt[below + 1] / tilt[below] if tilt[below] > 0 else 1.0
            integral = _site_moments(own, site, level, upper, values, horizon, tables, seen)
            mean, variance, in_stays = fluctuation(law, values, work[0, : own.states])
            seen.backorders, seen.backorder_integral = mean, integral
            seen.backorder_excess = variance - mean
            seen.empty, seen.mean = law[min(level, own.states) :].sum(), 0.0
            stay[site] = integral / in_stays if integral > 0 and in_stays > 0 else 1.0
            filled = asked = 0.0
            for count in range(level + 1, own.states):
                filled += law[count] * count
                asked += law[count - 1] * tilt[count] / max(tilt[count - 1], 1e-300)
            turn[site] = filled / (asked * own.arriving) if asked * own.arriving > 0 else 1.0
        if installed and own.slots > 0:
            _site_moments(
                own, site, level, upper, downtime[0, site, : own.states], horizon, tables, seen
            )
            for count in range(level + 1, own.states if supplies else 0):
                # Which of the backorders are its own systems' changes as they are filled.
                lag = turn[site] * (count - level + 1) / (2 * count)
                noise = max(downtime[1, site, count] - downtime[0, site, count] ** 2, 0.0)
                seen.variance += law[count] * variance_of_mean(noise * lag, lag, horizon)


class _Supplier(NamedTuple):
    """The pipeline of a site's supplier, as a birth-and-death chain."""

    law: Floats
    stock: int
    stay: float
    """A unit's mean stay that gives the chain the pipeline's autocovariance."""
    turn: float
    """A unit's mean stay that gives the chain's backorders their true waiting time."""


@subkernel
def _tilt(
    sites: NDArray[np.void], supplier: Ints, stock: Ints, installed: bool, tables: _Tables,
    others: Floats, systems: Floats, downtime: Floats,
) -> None:  # fmt: skip
    """Compute the tilts, from the bases up.

    The weights of a site's backorders go into `others` for the sites that it supplies, and into
    `systems` for its own. `downtime` gets the mean and the mean square, given the site's pipeline.
    """
    down, plain, whole, square = tables.work[0], tables.work[1], tables.work[2], tables.work[3]
    for site in range(len(sites)):
        others[site, 0] = 1.0
    for site in range(len(sites) - 1, -1, -1):
        own, tilt, above = sites[site], tables.tilt[site], supplier[site]
        most, up, kept = own.states - stock[site], 1.0, 1.0
        _poisson(own.own * most / 2, systems[site], most)
        for missing in range(most):
            systems[site, missing] *= kept
            down[missing] = square[missing] = whole[missing] = systems[site, missing]
            if own.slots > 0:
                share = (1 - up) * own.slots / own.quantity / own.systems
                down[missing], square[missing] = share * whole[missing], share**2 * whole[missing]
                kept *= max(1 - missing / own.slots, 0.0)
                up *= 1 - own.quantity / max(own.slots - missing, own.quantity)
        _convolve(down, others[site], most if own.slots > 0 else 0)
        _convolve(square, others[site], most if own.slots > 0 else 0)
        _convolve(whole, others[site], most)
        _poisson(most / 2, plain, most)
        for count in range(own.states):
            short = count - stock[site]
            is_tilted = installed and short > 0 and own.arriving > 0
            tilt[count] = whole[short] / plain[short] * plain[0] / whole[0] if is_tilted else 1.0
            if short > 0 and whole[short] > 0:
                downtime[0, site, count] = down[short] / whole[short]
                downtime[1, site, count] = square[short] / whole[short]
        if site != DEPOT:
            most, law = sites[above].states - stock[above], plain[: own.states]
            _poisson(own.claim * most / 2, tables.claims[site], most)
            _without_supplier(own, True, law)
            for owed in range(most):
                weight = 0.0
                for count in range(own.states - owed):
                    weight += law[count] * tilt[count + owed]
                tables.claims[site, owed] *= weight
                tables.other_claims[site, owed] = others[above, owed]
            _convolve(others[above], tables.claims[site], most)


@subkernel
def _poisson(mean: float, law: Floats, size: int) -> None:
    for count in range(size):
        law[count] = law[count - 1] * mean / count if count else math.exp(-mean)


@subkernel
def _convolve(total: Floats, other: Floats, size: int) -> None:
    for count in range(size - 1, -1, -1):
        value = 0.0
        for part in range(count + 1):
            value += total[part] * other[count - part]
        total[count] = value


@subkernel
def _without_supplier(site: Site, with_held: bool, law: Floats) -> int:
    """Fill in the pipeline's law while the supplier owes nothing. Returns its last count."""
    mean = site.local + site.sent * site.ship_time + site.held * with_held
    scale = max(site.held_excess, 0.0) * with_held / mean if mean > 0 else 0.0
    first, last = fit_law(mean, scale, law)
    for count in range(len(law)):
        law[count] = law[count] if first <= count <= last else 0.0
    return last


@subkernel
def _conditional_law(
    site: Site, row: int, owed: int, plain: Floats, last: int, tables: _Tables
) -> float:
    """Put into `work[0]` the pipeline's law, given that the supplier has `owed` backorders.

    Returns the mean number of them that are owed to this site.
    """
    law, tilt, total, mine, heaviest = (
        tables.work[0, : site.states],
        tables.tilt[row],
        0.0,
        0.0,
        0.0,
    )
    for count in range(len(law)):
        law[count] = 0.0
    for share in range(owed + 1 if owed else 0):
        heaviest = max(heaviest, tables.claims[row, share] * tables.other_claims[row, owed - share])
    for share in range(min(owed + 1, len(law))):
        weight, kept = (
            tables.claims[row, share] * tables.other_claims[row, owed - share] if owed else 1.0,
            0.0,
        )
        if weight > RARE * heaviest:
            reach = min(last + 1, len(law) - share)
            for count in range(reach):
                kept += plain[count] * tilt[count + share]
            for count in range(reach if kept > 0 else 0):
                law[count + share] += weight / kept * plain[count] * tilt[count + share]
            total, mine = total + weight * (kept > 0), mine + weight * share * (kept > 0)
    for count in range(len(law)):
        law[count] = law[count] / total if total > 0 else 1.0 * (count == len(law) - 1)
    return mine / total if total > 0 else 0.0


@subkernel
def _conditional_moments(
    site: Site, stock: int, value: Floats, owed: float, wait: float, wait_square: float,
    with_held: bool, horizon: float, work: Floats,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """The moments of `value` under the law in `work[0]`.

    Returns its mean, the integral of its autocovariance, the variance of its average over the
    horizon, what one more unit in the pipeline adds to it, and the chance of an empty shelf. A term
    of order k of the autocovariance has the integral stay / (k + steadiness). That is exact for
    exponential times, where the steadiness is 0, and for fixed ones, where it is 1.
    """
    law, rise, empty = work[0, : len(value)], 0.0, 0.0
    for count in range(len(law)):
        empty += law[count] * (count >= stock)
        rise += law[count] * count * (value[count] - value[max(count - 1, 0)])
    mean, variance, integral = fluctuation(law, value, work[1, : len(law)])
    away, time = owed + site.sent * site.ship_time, site.ship_time + wait
    number = away + site.local + site.held * with_held
    if not (integral > 0 and number > 0):
        return mean, 0.0, 0.0, 0.0, empty
    linear = site.local_integral + site.held_integral * with_held
    if time > 0:
        linear += away * (time + (site.ship_variance + wait_square - wait**2) / time) / 2
    stay = number / (site.arriving - site.sent + (away / time if time > 0 else site.sent))
    steadiness = stay * (number + site.held_excess * with_held) / linear - 1
    # A binomial share varies less than a Poisson count, but is forgotten no sooner.
    integral /= max(1 - site.claim * owed / number, integral / variance)
    order = variance / integral
    integral *= stay * order / (order + steadiness)
    return (
        mean,
        integral,
        variance_of_mean(integral, integral / variance, horizon),
        rise / number,
        empty,
    )


@subkernel
def _site_moments(
    site: Site, row: int, stock: int, upper: _Supplier, value: Floats, horizon: float,
    tables: _Tables, seen: Site,
) -> float:  # fmt: skip
    """Find the site's law and the moments of `value`. Returns its autocovariance's integral."""
    work, states, law = tables.work, len(upper.law), tables.law[row, : site.states]
    plain, means, rises, hits = work[2, : len(law)], work[3, :states], work[4], work[5, :states]
    _conditional_law(site, row, 0, plain, _without_supplier(site, False, plain), tables)
    bare_mean, _, bare_variance, _, bare_empty = _conditional_moments(
        site, stock, value, 0.0, 0.0, 0.0, False, horizon, work
    )
    at_stock = work[0, stock] if stock < len(law) else 0.0
    clear = min(max(1 - bare_empty + at_stock, RARE), 1.0)
    bare_outages = site.arriving * site.own * at_stock * horizon / clear - math.log(clear)

    last, load, waiting = _without_supplier(site, True, plain), 0.0, site.held_rate
    for pipeline in range(states):
        load += upper.law[pipeline] * pipeline
        waiting += upper.law[pipeline] * site.sent * (pipeline >= upper.stock)
    for count in range(len(law)):
        law[count] = 0.0
    integral = variance = mean = own = own_variance = rise = empty = first_empty = 0.0
    for pipeline in range(states):
        owed, chance = max(pipeline - upper.stock, 0), upper.law[pipeline]
        wait = owed * upper.turn / max(pipeline, 1)
        if pipeline == 0 or (owed and chance > RARE):
            mine = _conditional_law(site, row, owed, plain, last, tables)
            ends = pipeline + upper.stock + 1
            longer = 4 * owed * upper.turn / (ends + math.sqrt(ends**2 + 8 * owed * load))
            # The queue slows as it empties, which matters where even one order is missed.
            square = (wait + (longer - wait) * first_empty) ** 2 * (1 + 1 / max(owed, 1))
            mean, own, own_variance, rise, empty = _conditional_moments(
                site, stock, value, mine, wait, square, True, horizon, work
            )
            first_empty = empty if pipeline == 0 else first_empty
        for count in range(len(law)):
            law[count] += chance * work[0, count]
        twice = site.sent * site.ship_time * site.claim * wait * rise**2 / 2  # In `both` too.
        kept = chance * max(1 - twice / own, 0.0) if own > 0 else 0.0
        integral, variance = integral + kept * own, variance + kept * own_variance
        means[pipeline], rises[pipeline] = mean, rise
        hit = site.arriving * (empty - first_empty) + site.sent * first_empty * (
            pipeline >= upper.stock
        )
        hits[pipeline] = max(hit, 0.0) * site.own * upper.stay

    response, both = work[6, :states], 0.0
    seen.mean, slow_variance, slow = fluctuation(upper.law, means, response)
    for pipeline in range(states):
        both += (
            site.sent * site.ship_time * upper.law[pipeline] * rises[pipeline] * response[pipeline]
        )
    if slow > 0:
        short_lag, long_lag = slow / slow_variance, mean_lag(upper.law, response, slow)
        lag = short_lag + (long_lag - short_lag) * horizon / (horizon + long_lag * upper.stay)
        variance += variance_of_mean(upper.stay * (slow + both), upper.stay * lag, horizon)
    seen.variance, prompt = (
        variance,
        max(1 - waiting / site.arriving, 0.0) if site.arriving else 0.0,
    )
    seen.bare_mean, seen.bare_variance = prompt * bare_mean, prompt * bare_variance
    seen.bare_outages = prompt * bare_outages
    held = site.held_rate * bare_empty + site.arriving * max(first_empty - bare_empty, 0.0)
    seen.long_outages = first_hits(upper.law, hits, horizon / upper.stay, work[7, :states])
    seen.long_outages += horizon * site.own * held
    shipped = site.sent * (stock == 0) * (site.ship_variance == 0)
    seen.long_shipped = shipped * (waiting - site.held_rate) / (site.sent * waiting or 1.0)
    seen.bare_shipped = (shipped - seen.long_shipped * waiting) / (prompt * site.arriving or 1.0)
    return float(integral + upper.stay * (slow + both))
