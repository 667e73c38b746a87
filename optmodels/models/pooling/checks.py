"""The checks of a `pooling` problem that its schema cannot express."""

import numpy as np

from evaluators.arrays import Flags
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.text import number
from optmodels.models.common import site_limits, site_stock
from optmodels.models.common.checks import blank_faults, pin_faults, question_faults
from optmodels.models.common.withdrawn_parts import withdrawal_faults
from optmodels.models.pooling.lanes import connected, lane_graph
from optmodels.models.pooling.schema import QUESTIONS

MOST_SITES = 100
LARGEST_PIPELINE = 1000
"""The most demand for one part in its resupply time."""
MOST_STOCK = 10_000
"""The most stock of one part at one site."""


def faults_of(problem: Problem) -> list[Fault]:
    sites, lanes, demand = (problem.tables[name] for name in ("sites", "lanes", "demand"))
    if len(sites) > MOST_SITES:
        return [
            sites.fault(None, None, f"there are {len(sites):,} sites; the most is {MOST_SITES}.")
        ]
    loops = (lanes.texts("from") == lanes.texts("to")) & (lanes.numbers("time") > 0)
    return [
        *question_faults(problem, QUESTIONS),
        *pin_faults(demand),
        *withdrawal_faults(problem.tables["parts"], demand),
        *lanes.faults(loops, "to", "a site serves itself at once. Remove this lane."),
        *_unreached_faults(problem),
        *_pipeline_faults(problem),
        *stock_faults(demand, "owned"),
        *stock_faults(demand, "min_stock"),
        *site_stock.size_faults(problem),
        *site_limits.table_faults(problem),
        *_price_faults(problem),
    ]


def _price_faults(problem: Problem) -> list[Fault]:
    parts, limits, settings = problem.tables["parts"], problem.tables["limits"], problem.settings
    by_price, has_price = ~parts.given("holding_cost"), parts.given("price")
    is_free = by_price & (parts.numbers("price") == 0)
    faults = [
        *blank_faults(
            parts, by_price & ~has_price, "holding_cost", "give it, or the part's price."
        ),
        *parts.faults(is_free, "price", "a spare that costs nothing has no best stock. Give more."),
    ]
    if (by_price & has_price).any() and settings["holding_rate"] is None:
        message = "a price needs this share of it for each year, as in --set holding_rate=20%."
        faults.append(problem.setting_fault("holding_rate", message))
    elif (by_price & has_price).any() and settings["time_unit"] is None:
        message = "holding_rate is for a year, so say what times are in, as in --set time_unit=day."
        faults.append(problem.setting_fault("time_unit", message))
    message = "a limit on cost is one on purchases. Give every part's price."
    return faults + limits.faults(
        (limits.texts("measure") == "cost") & ~has_price.all(), "measure", message
    )


def stock_faults(table: Table, column: str) -> list[Fault]:
    message = f"the most is {MOST_STOCK:,}. Count this part in packs."
    return table.faults(table.numbers(column) > MOST_STOCK, column, message)


def in_use(problem: Problem) -> Flags:
    """The sites that have demand or must hold stock."""
    demand = problem.tables["demand"]
    used = np.fmax.reduce([demand.numbers(name) for name in ("rate", "owned", "min_stock")]) > 0
    return np.isin(
        np.arange(len(problem.tables["sites"])), site_stock.places(problem, demand)[1][used]
    )


def _unreached_faults(problem: Problem) -> list[Fault]:
    sites, used = problem.tables["sites"], in_use(problem)
    reached, names = connected(lane_graph(problem), used), sites.texts("site")
    return [
        sites.fault(
            int(row),
            "site",
            f'"{names[row]}" has demand or stock, but no lanes lead from it to '
            f'"{names[reached & used][0]}". Add a lane, or solve it as a problem of its own.',
        )
        for row in np.flatnonzero(used & ~reached)
    ]


def _pipeline_faults(problem: Problem) -> list[Fault]:
    parts, demand = problem.tables["parts"], problem.tables["demand"]
    part = site_stock.places(problem, demand)[0]
    rate = np.bincount(part + 1, np.nan_to_num(demand.numbers("rate")), len(parts) + 1)[1:]
    with np.errstate(over="ignore"):
        load = rate * parts.numbers("resupply_time")
    return [
        parts.fault(
            int(row),
            "resupply_time",
            f"demand in this time is {number(load[row])} units, and the most is "
            f"{LARGEST_PIPELINE:,}. Check the units, or count this part in packs.",
        )
        for row in np.flatnonzero(load > LARGEST_PIPELINE)
    ]
