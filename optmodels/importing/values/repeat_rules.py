"""Questions on how the several rows of one part count."""

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.text import listed, number, quoted
from optmodels.core.units import SECONDS
from optmodels.importing.interview import Interview, by_setting
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.repeats import ADD, FIRST, LAST, ONCE, PER, RowGroups

_ANSWERS = {
    ADD: "each row has its own, so add them up",
    ONCE: "equal rows repeat one value, so count it once",
    FIRST: "the first row counts",
    LAST: "the last row counts",
}


def counting_rule(
    groups: RowGroups, what: str, values: Floats, plausible: list[str], interview: Interview
) -> str:
    """Choose how a part's rows give its `stock` or `demand`. Ask if plausible rules differ."""
    setting, table = f"repeated_{what}", groups.table
    if stated := interview.settings[setting]:
        if stated in _ANSWERS or (stated.startswith(PER) and stated[len(PER) :] in table.extra):
            return str(stated)
        message = f"write {listed(list(_ANSWERS), 'or')}, or per and the header of a location."
        interview.findings.faults.append(interview.entries[setting].fault(message))
    elif len(_different_totals(groups, values, plausible)) > 1:
        totals = _different_totals(groups, values, [*plausible, ADD, ONCE])
        group = int(np.ptp(list(totals.values()), axis=0).argmax())
        rows, unit = groups.first == groups.kept[group], interview.settings["time_unit"]
        is_rate = what == "demand" and values.shape[1] == 1 and "quantity" not in table.headers
        scale, per = (SECONDS["year"] / SECONDS[unit], " a year") if is_rate and unit else (1, "")
        shown = listed([number(scale * own) for own in np.nansum(values[rows], axis=1)], most=5)
        choices = [
            by_setting(
                f"{_ANSWERS.get(rule, f'once {rule}')} ({number(scale * total[group])})",
                {setting: rule},
            )
            for rule, total in totals.items()
        ]
        fact = f"{_name(groups, rows)} has several rows, with a {what} of {shown}{per}."
        place = table.fault(int(rows.argmax()), None, f"{fact} How do such rows count?")
        interview.ask(place, choices)
    return plausible[0]


def preferred_row(
    groups: RowGroups, names: list[str], mapping: TableMapping, interview: Interview
) -> str:
    """Choose which of a part's rows gives these columns, such as the price, if they disagree."""
    table, stated = groups.table, interview.settings["repeated_values"]
    for name in () if stated else names:
        for row in np.flatnonzero(groups.conflicts(name)).tolist():
            if mapping.is_canonical:
                other = table.fault(groups.first[row], None, "").row
                message = f"this part has another {name} in row {other}. Make them agree."
                interview.findings.faults.append(table.fault(row, name, message))
                continue
            rows = groups.first == groups.first[row]
            values, is_given = groups.values(name)
            shown = listed(list(dict.fromkeys(map(quoted, values[rows & is_given]))))
            question = f"the rows of {_name(groups, rows)} differ: {shown}. Which counts?"
            answers = {word: f"the {word}" for word in ("highest", "lowest", FIRST, LAST)}
            return interview.setting("repeated_values", table.fault(row, name, question), answers)
    return str(stated or FIRST)


def warn_of_stock_rule(groups: RowGroups, interview: Interview) -> None:
    """Say how a stock in several fleets' rows was counted, under our own format's rule."""
    owned = groups.table.numbers("owned")
    is_split = np.bincount(groups.first, owned > 0)[groups.first] > 1
    differs = groups.differs(owned[:, None])
    facts = {"differ, and were added up": differs, "are equal, and were counted once": ~differs}
    for fact, rows in facts.items():
        if (rows := rows & is_split).any() and not interview.settings["repeated_stock"]:
            message = f"the values in a part's rows {fact}. See the setting repeated_stock."
            interview.findings.warn(groups.table.fault(int(rows.argmax()), "owned", message))


def _different_totals(groups: RowGroups, values: Floats, rules: list[str]) -> dict[str, Floats]:
    """Each group's total, under those of the rules that differ from all before them."""
    totals: dict[str, Floats] = {}
    for rule in dict.fromkeys(rules):
        total = np.nan_to_num(groups.total(values, rule)).sum(axis=1)
        if not any(np.allclose(total, other, atol=0) for other in totals.values()):
            totals[rule] = total
    return totals


def _name(groups: RowGroups, rows: Flags) -> str:
    return quoted(groups.table.texts(groups.spec.key[0])[rows][0])
