"""Placing a history's periods on a timeline, under the one reading that suits them all."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optmodels.errors import Fault
from optmodels.files.findings import Findings, quoted
from optmodels.files.periods import DATE_ORDERS, Period, read_period
from optmodels.files.timeline import Timeline, timeline_of

_RANGE = re.compile(r"\s+(?:to|-|until)\s+|\.\.")


@dataclass(frozen=True)
class Dating:
    timeline: Timeline
    periods: Sequence[Period]
    order: str
    weeks: bool

    def span(self, text: str) -> range:
        """The positions that one period covers, or such as `2020-03 to 2020-06`."""
        ends = [self._span_of(end) for end in _RANGE.split(text.strip(), maxsplit=1)]
        return range(ends[0].start, ends[-1].stop) if all(ends) else range(0)

    def _span_of(self, text: str) -> range:
        period = read_period(text, self.order, self.weeks) or read_period(text, self.order)
        return self.timeline.span(period) if period else range(0)

    def outside(self, text: str) -> str:
        labels = self.timeline.labels()
        return f"{quoted(text)} is not in the history, which runs from {labels[0]} to {labels[-1]}."


def dating_of(
    texts: Sequence[str],
    settings: Mapping[str, Any],
    locate: Callable[[str | None, str], Fault],
    findings: Findings,
) -> Dating | None:
    """`texts` are the distinct periods as written. None after a fault."""
    unit = settings["history_period"]
    orders = [settings["date_order"]] if settings["date_order"] else DATE_ORDERS
    readings = {
        (order, weeks): [read_period(text, order, weeks) for text in texts]
        for weeks in (unit == "week", unit != "week")
        for order in orders
    }
    (_, weeks), best = min(readings.items(), key=lambda reading: reading[1].count(None))
    if None in best:
        advice = "Write such as 2025-03 or 2025-03-31, and all alike."
        findings.faults += [
            locate(text, f"{quoted(text)} is not a date or period. {advice}")
            for text, period in zip(texts, best, strict=True)
            if period is None
        ]
        return None
    whole = {tuple(filter(None, readings[order, weeks])): order for order in reversed(orders)}
    try:
        datings = [
            Dating(timeline_of(periods, unit), periods, order, weeks)
            for periods, order in whole.items()
            if len(periods) == len(texts)
        ]
    except ValueError as error:
        findings.faults.append(locate(None, str(error)))
        return None
    return datings[0] if len(datings) == 1 else _evener(datings, texts, locate, findings)


def _evener(
    datings: list[Dating],
    texts: Sequence[str],
    locate: Callable[[str | None, str], Fault],
    findings: Findings,
) -> Dating | None:
    """Of day first and month first, the one that leaves no holes."""
    pairs = zip(texts, datings[0].periods, datings[1].periods, strict=True)
    doubtful = next(text for text, one, other in pairs if one != other)
    even = [dating for dating in datings if dating.timeline.count <= len(texts)]
    if len(even) == 1:
        message = f"{quoted(doubtful)} was read {even[0].order}. If it is not, set date_order."
        findings.warn(locate(None, message))
        return even[0]
    advice = " or ".join(f"--set date_order={order}" for order in DATE_ORDERS)
    findings.faults.append(locate(doubtful, f"{quoted(doubtful)} can be two dates. Use {advice}."))
    return None
