"""A part whose demand an export gives in two forms, or leaves blank."""

import numpy as np

from optmodels.core.input_questions import VALUE
from optmodels.core.problem import Problem
from optmodels.core.text import counted
from optmodels.importing.interview import Interview, by_setting, rows_named
from optmodels.reading.mapping import TableMapping


def with_one_form_of_demand(
    problem: Problem, mapping: TableMapping, interview: Interview
) -> Problem:
    """A history wins over a summary such as `Annual usage`, which the system computed from it."""
    field, parts, spec = mapping.fields.get("demand_rate"), problem.tables["parts"], mapping.spec
    if not field or field.header == "demand_rate":
        return problem
    rates, has_other = parts.numbers("demand_rate"), parts.given("mtbf")
    if (rows := has_other & (rates > 0)).any() and "mtbf" in mapping.fields:
        message = f"there is an mtbf too for {counted(rows.sum(), 'part')}. Which gives the demand?"
        choices = [
            interview.by_column("this rate", spec, {"mtbf": ""}),
            interview.by_column("the mtbf", spec, {"demand_rate": ""}),
        ]
        interview.ask(parts.fault(int(rows.argmax()), "demand_rate", message), choices)
    rates = np.where(has_other & (rates == 0), np.nan, rates)
    if problem.history:
        has_other = has_other | (problem.history.quantities > 0).any(axis=1)
        if (rows := has_other & (rates == rates)).any():
            message = f"not used for the {counted(rows.sum(), 'part')} with demand in the history."
            interview.findings.warn(mapping.fault(None, field.header, message))
        return problem.with_column("parts", "demand_rate", np.where(has_other, np.nan, rates))
    has_other = has_other | parts.given("superseded_by")
    for table in filter(
        None, [problem.tables["uses"], problem.tables["demand_states"], problem.repeats]
    ):
        has_other = has_other | np.isin(np.arange(len(parts)), table.rows_in(parts, "part"))
    rows, stated = np.isnan(rates) & ~has_other, interview.settings["missing_demand"]
    if rows.any() and stated is None and not interview.findings.faults:
        choices = [
            by_setting("none", {"missing_demand": 0}),
            by_setting("so many a year", {"missing_demand": f"{VALUE}/year"}),
        ]
        message = f"this is blank for {rows_named(parts, rows)}. What is the demand there?"
        interview.ask(parts.fault(int(rows.argmax()), "demand_rate", message), choices)
    filled = rates if stated is None else np.where(rows, stated, rates)
    return problem.with_column("parts", "demand_rate", filled)
