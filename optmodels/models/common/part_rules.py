"""The rules on a single part that `fleet` and `echelon` share: order sizes, `min_fill_rate`,
`max_cover`, and the replacement of scrap. Arrays are by row of the parts table."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.limits import Limit, Limits
from optmodels.core.problem import Problem, Table
from optmodels.core.result import ResultData, warned
from optmodels.core.text import counted, number
from optmodels.models.common.allowed_stocks import allowed_stocks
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
    name += f", with {number(relaxed_by)} times the shortfall" * bool(relaxed_by != 1)
    limits = Limits([*result.limits.each, Limit(name, "parts", int(is_short.sum()), 0)])
    warning = part_warning(parts, is_short, "The min_fill_rate is not met for {parts}.")
    return replace(warned(result, warning), limits=limits, status=limits.status)


def fill_rate_changes(parts: Table, rows: Ints, level: float) -> dict[str, float]:
    """The names and values with which `--set` gives these parts this `min_fill_rate`."""
    if len(rows) == len(parts):
        return {"parts.min_fill_rate": level}
    return {f"parts.{name}.min_fill_rate": level for name in parts.texts("part")[rows]}


def order_size_faults(
    parts: Table, owned: Floats, least: Floats, most: Floats, largest_order: int
) -> list[Fault]:
    """Order sizes that are too large, or that give no stock from `least` to `most`."""
    allowed = allowed_stocks({**parts.columns, "owned": owned})
    least = np.fmax(least, allowed.owned)
    is_stuck = (allowed.round_up(least.astype(np.int64)) > most) & (least <= most)
    message = "no whole number of packs gives a stock from min_stock to max_stock. Change one."
    faults = parts.faults(is_stuck & ~allowed.has_gap, "pack_size", message)
    message = "no order of at least this gives a stock from min_stock to max_stock. Change one."
    faults += parts.faults(is_stuck & allowed.has_gap, "min_order", message)
    message = f"this is above the most, {number(largest_order)}. Count this part in packs."
    for column in ("pack_size", "min_order"):
        faults += parts.faults(parts.numbers(column) > largest_order, column, message)
    return faults


def purchase_warnings(parts: Table, bought: Ints, is_beyond_cover: Flags) -> list[str]:
    """Warn of purchases in a user's plan that `solve` could not have chosen."""
    is_broken = {
        "What is bought is no whole number of packs for {parts}: evaluated as given.": (
            bought % parts.numbers("pack_size") > 0
        ),
        "What is bought is less than the min_order for {parts}: evaluated as given.": (
            bought < parts.numbers("min_order")
        ),
        "The plan buys beyond max_cover for {parts}.": is_beyond_cover,
    }
    return [
        warning
        for message, which in is_broken.items()
        for warning in part_warning(parts, which & (bought > 0), message)
    ]
