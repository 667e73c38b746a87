"""Questions on what an export's columns need beside them, such as the load that a shop can take."""

from collections.abc import Mapping

from optmodels.core.input_questions import VALUE
from optmodels.core.problem import Table
from optmodels.core.text import counted, quoted
from optmodels.core.units import USAGES
from optmodels.importing.interview import Interview, by_setting, examples
from optmodels.importing.layout.missing_columns import MissingColumns


def ask_needed_settings(
    tables: Mapping[str, Table], missing: Mapping[str, MissingColumns], interview: Interview
) -> None:
    """A problem in our own format gets no question: a fault names what it lacks, if it needs it."""
    if "parts" not in missing or interview.is_declared(mapping := missing["parts"].mapping):
        return
    parts, settings = tables["parts"], interview.settings

    def has(name: str) -> bool:
        return any(name in t.columns and t.given(name).any() for t in tables.values())

    def lacks(name: str) -> bool:
        return name in settings and name not in interview.entries and not has(name)

    if has("obsolete") and lacks("obsolete_demand"):
        rows = parts.given("obsolete")
        message = (
            f"{counted(rows.sum(), 'part')} ({examples(parts.texts('part')[rows])}) will not be "
            "bought, being obsolete. Is there still demand?"
        )
        choices = [
            by_setting("yes, and the stock owned has to serve it", {"obsolete_demand": "count"}),
            by_setting("no, it is no longer needed", {"obsolete_demand": "ignore"}),
        ]
        interview.ask(parts.fault(int(rows.argmax()), "obsolete", message), choices)
    if "scrap_rate" in mapping.fields and (parts.numbers("scrap_rate") > 0).any():
        repaired = interview.by_column(
            "it is not needed: leave scrap out", mapping.spec, {"scrap_rate": ""}
        )
        if "purchase_lead_time" not in parts.headers:
            reason = (
                f"{quoted(parts.headers['scrap_rate'])} says that some parts are bought anew, so "
            )
            missing["parts"].ask_for(
                mapping.spec.column("purchase_lead_time"), repaired, reason=reason
            )
    if has("expedited_lead_time") and lacks("max_load") and not mapping.is_canonical:
        _ask_max_load(parts, missing.get("resources"), interview)
    if has("mtbf") and lacks("assets") and "utilisation" in settings and "fleets" not in missing:
        message = "how many trains, aircraft or machines (assets) have these parts installed?"
        interview.ask(
            parts.fault(None, "mtbf", message), [by_setting("this number", {"assets": VALUE})]
        )
    if (
        has("mtbf")
        and "utilisation" not in interview.entries
        and not has("utilisation")
        and mapping.spec.column("mtbf").by_usage
    ):
        _ask_utilisation(parts, "utilisation" in settings and len(tables["fleets"]) < 2, interview)


def _ask_max_load(parts: Table, shops: MissingColumns | None, interview: Interview) -> None:
    never = by_setting("0: never expedite", {"parts.expedited_lead_time": ""})
    any_load = by_setting("no limit: every repair is expedited, at no cost", {"max_load": "none"})
    if shops:
        shops.ask_for(shops.mapping.spec.column("max_load"), never, any_load)
        return
    message = "how many repairs can be expedited (max_load)? Without a limit, all of them are."
    some = by_setting("so many a month", {"max_load": f"{VALUE}/month"})
    interview.ask(parts.fault(None, "expedited_lead_time", message), [some, never, any_load])


def _ask_utilisation(parts: Table, is_setting: bool, interview: Interview) -> None:
    """Hours between failures are most often operating hours, and few assets run all day."""
    units = set(parts.cell_units["mtbf"][parts.given("mtbf")])
    usage = next((unit for unit in USAGES if unit in units), None)
    is_hours = "hour" in units and not interview.settings["mtbf_unit"]
    if is_hours and not is_setting:
        message = (
            "are these calendar hours? If not, give each fleet's utilisation in the table fleets."
        )
        calendar = by_setting("yes, the assets run round the clock", {"mtbf_unit": "hour"})
        interview.ask(parts.fault(None, "mtbf", message), [calendar], has_suggestion=False)
    elif is_setting and (usage or is_hours):
        unit = usage or "hours"
        message = f"this is in {unit}. What is the utilisation of one asset?"
        choices = [by_setting(f"so many {unit} a day", {"utilisation": f"{VALUE} {unit}/day"})]
        if unit in ("hours", "FH", "OH"):
            choices.append(by_setting("it runs round the clock", {"utilisation": f"24 {unit}/day"}))
        interview.ask(parts.fault(None, "mtbf", message), choices)
