"""Every fault of an `echelon` problem that its schema cannot see."""

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.text import number, percent
from optmodels.models.common import site_stock
from optmodels.models.common.checks import (
    blank_faults,
    cycle_faults,
    depot_faults,
    pin_faults,
    question_faults,
)
from optmodels.models.echelon.schema import QUESTIONS

LARGEST_PIPELINE, LARGEST_INTERVAL_PIPELINE = 10_000, 50
"""The most units of one part in repair or transit; and with a horizon."""
MOST_EVENTS = 2000
LEAST_TARGET = 0.01


def faults_of(problem: Problem) -> list[Fault]:
    sites, parts = problem.tables["sites"], problem.tables["parts"]
    return [
        *_setting_faults(problem),
        *(depot_faults(sites) or _site_faults(sites)),
        *(cycle_faults(parts, "part") or _assembly_faults(parts)),
        *_pipeline_faults(problem, LARGEST_PIPELINE, "Check the units, or count it in packs."),
        *pin_faults(problem.tables["stock"]),
        *site_stock.size_faults(problem),
    ]


def interval_faults(problem: Problem) -> list[Fault]:
    """What the interval evaluators do not cover. A simulation covers it all."""
    sites, parts = problem.tables["sites"], problem.tables["parts"]
    horizon, repair_time = problem.settings["horizon"], parts.numbers("repair_time")
    installed = np.nansum(sites.numbers("systems")) * parts.numbers("quantity")
    is_busy = installed * horizon > MOST_EVENTS * parts.numbers("mtbf")
    is_brief = (repair_time > 0) & (horizon > MOST_EVENTS * repair_time)
    uncovered = (
        (sites, sites.numbers("systems") > 1, "systems", "several systems at a base"),
        (parts, parts.numbers("local_repair") > 0, "local_repair", "local repair"),
        (parts, parts.given("parent"), "parent", "sub-parts"),
        (parts, is_busy, "mtbf", f"over {MOST_EVENTS:,} failures of a part in the horizon"),
        (parts, is_brief, "repair_time", f"a horizon of over {MOST_EVENTS:,} repair times"),
    )
    advice = "Leave out the horizon for long-run measures, or use simulate."
    evaluator = f"the {problem.settings['interval_evaluator']} evaluator of interval availability"
    return [
        table.fault(int(where.argmax()), column, f"{evaluator} does not cover {what}. {advice}")
        for table, where, column, what in uncovered
        if where.any()
    ] + _pipeline_faults(problem, LARGEST_INTERVAL_PIPELINE, advice)


def _setting_faults(problem: Problem) -> list[Fault]:
    settings, faults = problem.settings, question_faults(problem, QUESTIONS)
    if settings["interval_availability"] is not None:
        faults += [
            problem.setting_fault(
                name, f"interval_availability needs it, as in --set {name}={like}."
            )
            for name, like in (("confidence", "90%"), ("horizon", "1year"))
            if settings[name] is None
        ]
    return faults + [
        problem.setting_fault(name, f"this must be at least {percent(LEAST_TARGET)}.")
        for name in ("min_availability", "interval_availability", "confidence")
        if settings[name] is not None and settings[name] < LEAST_TARGET
    ]


def _site_faults(sites: Table) -> list[Fault]:
    is_base, at_depot = sites.given("parent"), "this is the depot. Put this on a base."
    without_systems, without_time = ~(sites.numbers("systems") > 0), ~sites.given("ship_time")
    return [
        *blank_faults(sites, is_base & without_systems, "systems", "a base needs at least one."),
        *blank_faults(sites, is_base & without_time, "ship_time", "give the time from the depot."),
        *sites.faults(~is_base & ~without_systems, "systems", at_depot),
        *sites.faults(~is_base & (sites.numbers("ship_time") > 0), "ship_time", at_depot),
    ]


def _assembly_faults(parts: Table) -> list[Fault]:
    is_inner, has_share = parts.given("parent"), parts.given("share")
    by_share = "a sub-part's demand follows from its share. Leave this empty."
    untimed = (parts.numbers("local_repair") > 0) & ~parts.given("local_repair_time")
    parent = parts.find("part", parts.texts("parent"))
    shares = np.bincount(parent + 1, np.nan_to_num(parts.numbers("share")), len(parts) + 1)[1:]
    return [
        *blank_faults(parts, ~is_inner & ~parts.given("mtbf"), "mtbf", "give this part's mtbf."),
        *blank_faults(
            parts, is_inner & ~has_share, "share", "give the share of repairs that need it."
        ),
        *blank_faults(parts, untimed, "local_repair_time", "local_repair needs this time."),
        *parts.faults(~is_inner & has_share, "parent", "it has a share, so name its assembly."),
        *parts.faults(is_inner & parts.given("mtbf"), "mtbf", by_share),
        *parts.faults(is_inner & (parts.numbers("quantity") > 1), "quantity", by_share),
        *(
            parts.fault(
                int(row),
                "part",
                f"the shares of its sub-parts add up to {percent(shares[row])}. A repair needs "
                "at most one sub-part, so bring them to 100% or less.",
            )
            for row in np.flatnonzero(shares > 1 + 1e-9)
        ),
    ]


def _pipeline_faults(problem: Problem, most: int, advice: str) -> list[Fault]:
    sites, parts = problem.tables["sites"], problem.tables["parts"]
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        rate = (
            np.nansum(sites.numbers("systems")) * parts.numbers("quantity") / parts.numbers("mtbf")
        )
        time = np.fmax(parts.numbers("repair_time"), parts.numbers("local_repair_time"))
        parent, share = parts.find("part", parts.texts("parent")), parts.numbers("share")
        for _ in range(len(parts)):
            heirs = np.isnan(rate) & (parent >= 0) & ~np.isnan(rate[parent] * share)
            if not heirs.any():
                break
            rate[heirs] = (rate[parent] * share)[heirs]
        size = rate * (time + np.nanmax(sites.numbers("ship_time"), initial=0))
    return [
        parts.fault(
            int(row),
            "repair_time",
            f"{number(size[row])} units can be in resupply; the most is {most:,}. {advice}",
        )
        for row in np.flatnonzero(size > most)
    ]
