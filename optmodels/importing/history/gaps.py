"""Whether the periods without any quantity had no demand, or were not observed."""

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.importing.interview import Interview
from optmodels.reading.history.timeline import Calendar
from optmodels.reading.mapping import TableMapping

_SURE_DEMANDS = 7
"""If this many demands are expected, the probability of none is under 0.1%."""


def settle_blanks(
    quantities: Floats, has_column: Flags, mapping: TableMapping, interview: Interview
) -> None:
    """Decide whether blank periods had no demand or were not observed. Ledgers need no decision.

    `has_column` is false for a period that a wide history skips.
    """
    blanks, reading = np.isnan(quantities), interview.settings["history_blanks"]
    seen = ~blanks[~blanks.all(axis=1)]
    if not reading and not seen.all():
        is_inside = np.logical_or.accumulate(seen, 1)
        is_inside &= np.logical_or.accumulate(seen[:, ::-1], 1)[:, ::-1]
        has_holes, has_zeros = (is_inside & ~seen & has_column).any(), (quantities == 0).any()
        answers = {"zero": "no demand", "unobserved": "periods that were not observed"}
        if not has_holes and (has_zeros or seen[:, has_column].all()):
            answers = dict(reversed(answers.items()))
        fact = f"{(~seen).sum():,} of the {seen.size:,} periods of parts are blank or missing."
        if interview.is_declared(mapping):
            reading, blanks = next(iter(answers)), blanks & has_column
            message = f"{fact} They were taken as {answers[reading]}; see history_blanks."
            interview.findings.warn(mapping.sheet.fault(message))
        elif mapping.periods or has_zeros:
            place = mapping.sheet.fault(f"{fact} What do they stand for?")
            reading = interview.setting("history_blanks", place, answers)
        else:
            reading = "zero"  # A list of demands has no row where there was none.
    if reading == "zero":
        quantities[blanks] = 0


def settle_empty_end(
    quantities: Floats, calendar: Calendar, mapping: TableMapping, interview: Interview
) -> None:
    """Ask about last periods without any demand: a sheet may have zeros for months to come."""
    if not mapping.periods or interview.is_declared(mapping):
        return
    demands = (quantities > 0).sum(axis=0)
    end = int(np.flatnonzero(demands).max(initial=-1)) + 1
    expected = demands[:end].mean() * (len(demands) - end) if end else 0
    if expected > _SURE_DEMANDS and (quantities[:, end:] == 0).any():
        question = f"no part has any demand from {calendar.timeline.labels()[end]} on. Why?"
        answers = {"skip": "the file does not cover that time", "keep": "there was none"}
        if interview.setting("partial_periods", mapping.sheet.fault(question), answers) == "skip":
            quantities[:, end:] = np.nan


def skip_periods(quantities: Floats, calendar: Calendar, interview: Interview) -> None:
    """Mark the periods that the setting `history_skip` lists as not observed."""
    skipped = (interview.settings["history_skip"] or "").replace(",", ";").split(";")
    for text in filter(str.strip, skipped):
        span = calendar.span(text)
        quantities[:, span.start : span.stop] = np.nan
        if not span:
            fault = interview.entries["history_skip"].fault(calendar.outside(text))
            interview.findings.faults.append(fault)
