"""Whether each target is met, in the terms and units in which it was asked for."""

from dataclasses import replace

from optmodels.core.limits import Limit
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.text import counted, listed, rounded
from optmodels.core.units import Amount, Units
from optmodels.core.view import Section
from optmodels.reports.documents.document import without_blank_columns

_NAMED = 3
_UNSTOCKED = "Parts without a spare"
_UNSTOCKED_NOTE = (
    "A fill rate is a mean over demand, so it can be met while every demand for a part without a "
    "spare waits. A min_stock for such a part prevents that."
)


def missed(result: ResultData) -> list[Limit]:
    return [limit for limit in result.limits.each if limit.is_missed]


def standing(result: ResultData, units: Units, alert: str = "") -> str:
    """The sentences that a report leads with. `alert` says what a mean hides."""
    if not (misses := missed(result)):
        count = sum(limit.limit is not None for limit in result.limits.each)
        caveat = ", within the simulation's error" * any(map(_is_within_error, result.limits.each))
        how = " only on average" if alert else caveat
        met = f"{'Every' if count > 1 else 'The'} target is met{how}." if count else ""
        return f"{met} {alert}".strip()
    each = [_miss(limit, units) for limit in misses[:_NAMED]]
    more = f"; and {len(misses) - _NAMED:,} more" * (len(misses) > _NAMED)
    verb = "is" if len(misses) == 1 else "are"
    return (
        f"{counted(len(misses), 'target')} {verb} missed. {'; '.join(each)}{more}. {alert}".strip()
    )


def _miss(limit: Limit, units: Units) -> str:
    stated, digits = limit.as_stated, _digits(limit, units)
    value, level = (
        units.said(amount_of(stated, each or 0.0, units), digits)
        for each in (stated.value, stated.limit)
    )
    return (
        f"{limit.title}: {value}, against {'at least' if stated.is_minimum else 'at most'} {level}"
    )


def _digits(limit: Limit, units: Units) -> int:
    """The digits to show: four, or as many as it takes to tell a missed limit from its value."""
    stated = limit.as_stated
    amounts = [amount_of(stated, each or 0.0, units) for each in (stated.value, stated.limit)]
    differing = (n for n in range(4, 12) if len({units.said(each, n) for each in amounts}) > 1)
    return next(differing, 4) if limit.is_missed else 4


def _is_within_error(limit: Limit) -> bool:
    """Whether a simulated value is on the wrong side of its limit, but within its half width."""
    return not limit.is_missed and replace(limit, half_width=None).is_missed


def amount_of(limit: Limit, value: float, units: Units) -> Amount:
    return units.stated(value, limit.unit, limit.time_unit)


def targets_section(result: ResultData, units: Units) -> Section:
    """The table of targets, with the missed ones first."""
    header = {"simulate": "Simulated", "replay": "Replayed"}.get(result.method, "Achieved")
    limits = sorted(result.limits.each, key=lambda limit: not limit.is_missed)
    rows = without_blank_columns([_row(limit, header, units) for limit in limits])
    note = "±: half the width of the 95% confidence interval." * ("± (95%)" in rows.columns)
    note = f"{note} {_UNSTOCKED_NOTE * (_UNSTOCKED in rows.columns)}".strip()
    return Section("Targets", rows, note=note, in_terminal=True, alarms=len(missed(result)))


def unstocked_section(result: ResultData) -> Section:
    """List all parts without a spare. The table of targets names only the first few."""
    pairs = [(each.title, name) for each in result.limits.each for name in each.without_spare]
    rows = Rows({"Part": [name for _, name in pairs], "Target": [title for title, _ in pairs]})
    return Section(_UNSTOCKED, rows, note=_UNSTOCKED_NOTE)


def _row(given: Limit, value_header: str, units: Units) -> Row:
    limit, digits = given.as_stated, _digits(given, units)
    met = "MISSED" if given.is_missed else "within the error" if _is_within_error(given) else "yes"

    def amount(value: float | None) -> Amount | None:
        return None if value is None else replace(amount_of(limit, value, units), digits=digits)

    level, width = limit.limit, limit.half_width
    return {
        "Target": given.title,
        "Met": None if level is None else met,
        value_header: amount(limit.value),
        "± (95%)": amount(width and rounded(width)),
        "Computed": amount(limit.computed),
        "At least": amount(level) if limit.is_minimum else None,
        "At most": None if limit.is_minimum else amount(level),
        _UNSTOCKED: listed(limit.without_spare, most=_NAMED) or None,
    }
