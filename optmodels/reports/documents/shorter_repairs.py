"""The parts for which a day less of lead time would save most."""

import numpy as np

from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.units import Units
from optmodels.core.view import Section, View

_MOST = 200
_NEXT_TO_NOTHING = 1e-7
"""A part that would save fewer backorders than this is left out."""


def shorter_section(savings: Rows, result: ResultData, view: View, units: Units) -> Section:
    found = {name: np.asarray(cells) for name, cells in savings.columns.items()}
    worth, saved, time = found["worth"], found["backorders"], found["time"]
    has_worth = bool((worth > 0).any())
    rows = np.argsort(-(worth if has_worth else saved), kind="stable")
    rows = rows[(worth > 0 if has_worth else saved > 0)[rows] & (saved[rows] > _NEXT_TO_NOTHING)]
    plan, rows = result.plan.columns, rows[:_MOST]
    key = "part" if "part" in plan else "site"
    columns = {key.title(): found["part"][rows]}
    if "description" in plan:
        described = dict(zip(plan[key], plan["description"], strict=True))
        columns["Description"] = np.array([described[name] for name in found["part"][rows]], object)
    columns["Lead time"] = found["lead_time"][rows]
    if len(set(time[rows])) > 1:
        columns["Shorter by"] = time[rows]
    columns["Backorders saved"] = saved[rows]
    step = units.text(time[rows].max(initial=0.0), Kind.DURATION)
    note = f"If that one's lead time alone were {step} shorter, at the same stock."
    if has_worth:
        columns["Worth"] = worth[rows]
        note += " Worth: about what could then be saved for the same service."
    kinds = {"Lead time": Kind.DURATION, "Shorter by": Kind.DURATION}
    return Section(
        "Shorter repairs", Rows(columns), kinds | {"Worth": view.service.cost_kind}, note
    )
