"""The demand of the systems at each site: from an `mtbf`, a `demand_rate` or a history."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.blocks import Spread
from evaluators.echelon.network import supplies_none
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem
from optmodels.core.rows import Rows
from optmodels.core.text import counted, listed, quoted
from optmodels.models.common.checks import blank_faults
from optmodels.models.common.demand import HistoryFit, demand_factors, mean_history_rates
from optmodels.models.common.part_rules import mean_lead_time
from optmodels.models.common.site_stock import grid, places
from optmodels.models.common.uses import PartUses
from optmodels.models.echelon.sites import parents_of
from optmodels.models.echelon.uses import assets_by_site, by_part_and_site

MOST_DISPERSION = 1000


@dataclass(frozen=True)
class SiteDemand:
    """Arrays by part and site, in the order of the user's tables."""

    rate: Floats
    dispersion: Floats
    """The ratio of the variance to the mean."""
    fit: HistoryFit | None = None


def plain_demand(uses: PartUses) -> SiteDemand:
    """The demand before any fit, for which a history gives its plain mean."""
    problem, stock = uses.problem, uses.problem.tables["stock"]
    rate = by_part_and_site(uses, uses.failure_rate) + grid(problem, stock, "demand_rate")
    if (history := problem.history) is not None and history.places:
        factors = demand_factors(problem)[history.places[0]]
        rate[history.places] += mean_history_rates(history) * factors
    return SiteDemand(rate, grid(problem, stock, "variance_to_mean", 1.0))


def fitted_demand(uses: PartUses, spread: Spread = map) -> SiteDemand:
    """Each part's history at each site is fitted over the time of a repair at the depot."""
    problem, found = uses.problem, plain_demand(uses)
    if (history := problem.history) is None or not history.places or not len(history.places[0]):
        return found
    (part, site), parts = history.places, problem.tables["parts"]
    shipping = np.nan_to_num(problem.tables["sites"].numbers("ship_time"))
    time = mean_lead_time(parts, "repair_time")[part] + shipping[site]
    fit = HistoryFit.of(
        problem, np.ones(len(part), bool), time, parts.numbers("price")[part], spread
    )
    rate, dispersion = fit.fits.rate_and_dispersion(fit.name)
    found.rate[part, site] = rate * demand_factors(problem)[part]
    found.dispersion[part, site] = np.minimum(dispersion, MOST_DISPERSION)
    return SiteDemand(found.rate, found.dispersion, fit)


def fit_table(problem: Problem, demand: SiteDemand) -> Rows:
    parts, sites = problem.tables["parts"], problem.tables["sites"]
    is_past = by_history(problem)
    part, site = np.nonzero((demand.rate > 0) | is_past)
    source = np.where(parts.given("mtbf")[part], "mtbf", "demand_rate").astype(object)
    source[is_past[part, site]] = f"history, {demand.fit and demand.fit.name}"
    return Rows(
        {
            "part": parts.texts("part")[part],
            "site": sites.texts("site")[site],
            "source": source,
            "model": np.where(demand.dispersion[part, site] > 1, "bursts", "poisson"),
            "demand_rate": demand.rate[part, site],
            "variance_to_mean": demand.dispersion[part, site],
        }
    )


def by_history(problem: Problem) -> Flags:
    """Mark each part and site that has a history."""
    found = np.zeros((len(problem.tables["parts"]), len(problem.tables["sites"])), bool)
    if problem.history is not None and problem.history.places:
        found[problem.history.places] = True
    return found


def _is_stated(problem: Problem) -> Flags:
    """Mark each part and site that has a history or a `demand_rate`, even one of 0."""
    return by_history(problem) | (grid(problem, problem.tables["stock"], "demand_rate", -1.0) >= 0)


def demand_faults(uses: PartUses, is_sub_part: Flags) -> list[Fault]:
    problem = uses.problem
    sites, parts, stock = (problem.tables[name] for name in ("sites", "parts", "stock"))
    part, site = places(problem, stock)
    is_past, is_stated, has_mtbf = by_history(problem), _is_stated(problem), parts.given("mtbf")
    has_rate, dispersion = stock.given("demand_rate"), stock.numbers("variance_to_mean")
    is_unknown = ~(is_sub_part | has_mtbf | is_stated.any(axis=1)) & (problem.history is None)
    is_idle = supplies_none(parents_of(sites)) & ~is_stated.any(axis=0)
    is_idle &= (assets_by_site(uses) == 0) & has_mtbf.any()
    by_share = "a sub-part's demand follows from its share"
    faults = [
        *blank_faults(
            parts, is_unknown, "mtbf", "give this part's mtbf, or its demand_rate in stock."
        ),
        *parts.faults(has_mtbf & is_past.any(axis=1), "mtbf", "it has a history too. Keep one."),
        *parts.faults(
            is_sub_part & is_past.any(axis=1), "part", f"{by_share}. Remove its history."
        ),
    ]
    if len(problem.tables["fleets"]):
        faults += sites.faults(
            is_idle, "site", "no fleet stands here. Add one, or remove the site."
        )
    else:
        faults += blank_faults(sites, is_idle, "systems", "a base needs at least one.")
    for where, message in (
        (has_mtbf[part] & ~is_sub_part[part], "this part has an mtbf too. Keep one of them."),
        (is_past[part, site], "this part has a history at this site too. Keep one of them."),
        (is_sub_part[part], f"{by_share}. Leave this empty."),
    ):
        faults += stock.faults(has_rate & where, "demand_rate", message)
    for where, message in (
        (dispersion < 1, "demand is at least as variable as Poisson's. Give 1 or more."),
        (
            dispersion > MOST_DISPERSION,
            f"the most is {MOST_DISPERSION:,}. Count this part in packs.",
        ),
        (is_past[part, site], "the fit of the history gives this. Leave it empty."),
        (is_sub_part[part], f"{by_share}. Leave this empty."),
    ):
        faults += stock.faults(stock.given("variance_to_mean") & where, "variance_to_mean", message)
    return faults or _unused_faults(uses)


def demand_warnings(problem: Problem, is_sub_part: Flags) -> list[str]:
    parts = problem.tables["parts"]
    has_demand = is_sub_part | parts.given("mtbf") | _is_stated(problem).any(axis=1)
    silent = parts.texts("part")[~has_demand]
    names = listed(list(map(quoted, silent)), most=5)
    message = (
        f"Taken as never demanded, having no history: {counted(len(silent), 'part')}, {names}."
    )
    return [message] * (len(silent) > 0)


def _unused_faults(uses: PartUses) -> list[Fault]:
    """Find demand at a site whose systems do not have the part."""
    problem = uses.problem
    is_unused = (plain_demand(uses).rate > 0) & (by_part_and_site(uses, uses.quantity) == 0)
    is_unused &= assets_by_site(uses) > 0
    parts, sites = problem.tables["parts"], problem.tables["sites"].texts("site")
    return [
        parts.fault(
            part,
            "part",
            f"it has demand at {quoted(sites[is_unused[part].argmax()])}, where no fleet uses it. "
            "Add a row to uses.",
        )
        for part in np.flatnonzero(is_unused.any(axis=1)).tolist()
    ]
