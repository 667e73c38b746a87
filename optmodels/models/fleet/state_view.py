"""The worst demand state beside the mean, and the sentence that an answer may lead with."""

from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, number, percent, quoted
from optmodels.core.view import Section

FAR_FACTOR, FAR_SHARE = 3.0, 0.1
"""A state is far worse than a target if it has so many times the backorders that are allowed, or
stops this share of the assets beyond them."""
NOTABLE_SHARE, NOTABLE_BACKORDERS = 0.02, 0.5
"""A state must also exceed the allowed backorders by this share of the assets or, for a fleet
without assets, by so many backorders."""
_KINDS = dict.fromkeys(("Share of time", "Availability then", "Mean availability"), Kind.SHARE)
_NOTE = (
    "Targets hold for the long-run mean. This is the state of one part in which the most assets "
    "wait, with all other parts at their means."
)


def worst_states(result: ResultData) -> Section:
    found = sorted(result.totals.worst_states or [], key=_excess, reverse=True)
    rows = []
    for worst in found:
        row = {"For": worst["name"]} if len(found) > 1 or worst["name"] != "all" else {}
        row |= {"Part": worst["part"], "State": worst["state"], "Share of time": worst["share"]}
        for header, key in (("{} then", "backorders"), ("Mean {}", "mean_backorders")):
            if worst["assets"]:
                row[header.format("availability").capitalize()] = _availability(worst, worst[key])
            else:
                row[header.format("backorders").capitalize()] = worst[key]
        rows.append(row)
    alarms = sum(_excess(worst) > 1 for worst in found)
    title = "The worst demand state"
    return Section(title, Rows.of(rows), _KINDS, _NOTE, True, alarms=alarms, leads=True)


def standstill(result: ResultData) -> str:
    """Describe the state that is furthest below its target; empty if none is far below it."""
    far = [worst for worst in result.totals.worst_states or [] if _excess(worst) > 1]
    if not far:
        return ""
    worst = max(far, key=_excess)

    def shown(backorders: float) -> str:
        is_share = bool(worst["assets"])
        return percent(_availability(worst, backorders), 3) if is_share else number(backorders, 3)

    whose = f" of {quoted(worst['name'])}" * (worst["name"] != "all")
    subject = f"the availability{whose} is" if worst["assets"] else f"the backorders{whose} are"
    allowed = worst["max_backorders"]
    target = "" if allowed is None else f" and a target of {shown(allowed)}"
    others = f" The table below has {counted(len(far) - 1, 'more such case')}."
    return (
        f"While {quoted(worst['part'])} is in the state {quoted(worst['state'])}, "
        f"{percent(worst['share'], 2)} of the time, {subject} {shown(worst['backorders'])}, "
        f"against a mean of {shown(worst['mean_backorders'])}{target}.{others * (len(far) > 1)}"
    )


def _availability(worst: Row, backorders: float) -> float:
    return float(max(1 - backorders / worst["assets"], 0.0))


def _excess(worst: Row) -> float:
    """A score that is above 1 where the state is far worse than both the target and the mean."""
    usual = max(worst["max_backorders"] or 0.0, worst["mean_backorders"])
    far, notable = (FAR_FACTOR - 1) * usual, NOTABLE_BACKORDERS
    if assets := worst["assets"]:
        far, notable = min(far, FAR_SHARE * assets), NOTABLE_SHARE * assets
    return float((worst["backorders"] - usual) / max(far, notable))
