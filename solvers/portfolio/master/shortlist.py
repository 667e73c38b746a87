"""The policies that a solver is given to choose from under a user's constraints."""

import math
from typing import NamedTuple

import numpy as np

from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.master.generation import MasterGeneration
from solvers.portfolio.master.rules import PartRules
from solvers.portfolio.pricing import MeasuredPolicies
from solvers.portfolio.problem import Policies
from solvers.search.meter import Meter
from solvers.search.terms import Search


class Shortlist(NamedTuple):
    policies: MeasuredPolicies
    floor: float
    """No plan with any other policy costs less."""
    is_cut: bool
    """A longer list would have more."""


def shortlist(
    listing: Enumeration,
    generation: MasterGeneration,
    rules: PartRules,
    below: float,
    most: int,
    search: Search,
) -> Shortlist:
    """Of the policies that may be in a plan below this cost: the LP's own, and so many more of
    least reduced cost. They are added to the generation's."""
    prices, rows, cheapest = listing.prices, listing.portfolio.rows, listing.cheapest
    wanted, meter = max(below - listing.floor, 0.0), Meter(search.deadline, 4 * (len(rows) + most))
    listed, reach = listing.within(wanted, search.effort.portfolio.longest_list, meter)
    known = generation.with_uses(generation.policies)
    policies = Policies.joined([listed, known]).distinct()

    value, least = (
        prices.value(policies, rows),
        prices.value(cheapest.policies, rows)[policies.part],
    )
    is_mixed = policies.among(known) & (value <= least + 1e-7 * np.abs(least))
    is_kept = is_mixed | policies.among(cheapest.policies)
    reduced = np.where(is_kept, 0.0, value - cheapest.floor[policies.part])
    is_open = (
        ~is_kept
        & (reduced <= wanted)
        & (np.isfinite(rules.values(policies)) | rules.is_top(policies))
    )
    nearest = np.flatnonzero(is_open)[np.argsort(reduced[is_open], kind="stable")]
    is_kept[nearest[:most]] = True
    left_out = float(reduced[nearest[most:]].min(initial=math.inf))

    is_cut = left_out < wanted or (reach < wanted and not listed.among(known).all())
    generation.add(kept := policies.take(is_kept))
    measured = generation.policies.take(kept.rows_in(generation.policies))
    return Shortlist(measured, listing.floor + min(reach, max(left_out, 0.0)), is_cut)
