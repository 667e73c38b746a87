"""The rules on a single part that `fleet` and `echelon` share: `pack_size`, `min_fill_rate`,
`max_cover`, and the replacement of scrap."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.limits import Limit, Limits
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData, warned
from optmodels.core.text import counted, number
from optmodels.models.common.checks import blank_faults


def part_warning(parts: Table, which: Flags, message: str) -> list[str]:
    """Name the marked parts in place of `{parts}` in the message; no warning if none is marked."""
    rows = np.flatnonzero(which)
    names = ", ".join(parts.texts("part")[rows[:3]]) + (", ..." if len(rows) > 3 else "")
    return [message.format(parts=f"{counted(len(rows), 'part')} ({names})")] * bool(len(rows))


def mean_lead_time(parts: Table, repair_column: str) -> Floats:
    """The mean time until a failed unit is repaired or, if it is scrapped, bought anew."""
    scrap, purchase = parts.numbers("scrap_rate"), parts.numbers("purchase_lead_time")
    return (1 - scrap) * parts.numbers(repair_column) + scrap * np.nan_to_num(purchase)


def scrap_faults(parts: Table) -> list[Fault]:
    is_untimed = (parts.numbers("scrap_rate") > 0) & ~parts.given("purchase_lead_time")
    message = "parts that are scrapped must be bought anew. Say how long that takes."
    return blank_faults(parts, is_untimed, "purchase_lead_time", message)


def covered_stock(demand_rate: Floats, cover: float | None) -> Floats:
    """The most stock that a `max_cover` allows: the mean demand in that time, and at least 1."""
    if cover is None:
        return np.full(len(demand_rate), np.inf)
    return np.maximum(np.floor(demand_rate * cover * (1 + 1e-9)), 1)


def min_fill_rates(parts: Table, relaxed_by: float) -> Floats:
    """Each part's `min_fill_rate` with its shortfall multiplied; 0 for a part that has none."""
    stated = parts.numbers("min_fill_rate")
    relaxed = stated if relaxed_by == 1 else 1 - relaxed_by * (1 - stated)
    return np.where(stated > 0, relaxed.clip(0), 0.0)


def with_fill_rate_check(
    result: ResultData, problem: Problem, is_short: Flags, relaxed_by: float
) -> ResultData:
    """Add a last limit, which counts the marked parts as below their own `min_fill_rate`."""
    parts = problem.tables["parts"]
    if not parts.given("min_fill_rate").any():
        return result
    name = "Parts below their min_fill_rate"
    name += f", with {number(relaxed_by)} times the shortfall" * (relaxed_by != 1)
    limits = Limits([*result.limits.each, Limit(name, "parts", int(is_short.sum()), 0)])
    warning = part_warning(parts, is_short, "The min_fill_rate is not met for {parts}.")
    return replace(warned(result, warning), limits=limits, status=limits.status)


def pack_warning(parts: Table, bought: Ints) -> list[str]:
    """For a user's plan, which is evaluated even if `solve` could not have chosen it."""
    message = "What is bought is no whole number of packs for {parts}: evaluated as given."
    return part_warning(parts, bought % parts.numbers("pack_size") > 0, message)


def cover_warning(parts: Table, is_beyond: Flags) -> list[str]:
    return part_warning(parts, is_beyond, "The plan buys beyond max_cover for {parts}.")
