"""Questions on the settings that an export's columns require, such as a shop's maximum load."""

from collections.abc import Mapping
from dataclasses import dataclass

from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.problem import Table
from optmodels.core.text import quoted
from optmodels.core.units import USAGES
from optmodels.importing.interview import Interview, by_setting, rows_named
from optmodels.importing.layout.missing_columns import MissingColumns
from optmodels.reading.mapping import TableMapping


@dataclass(frozen=True)
class NeededSettings:
    tables: Mapping[str, Table]
    mappings: Mapping[str, TableMapping]
    interview: Interview

    def ask(self) -> None:
        """Ask for each. A problem in our own format gets a fault from its model instead."""
        mapping = self.mappings.get("parts")
        if not mapping or not len(mapping.rows) or self.interview.is_declared(mapping):
            return
        if self._has("obsolete") and self._lacks("obsolete_demand"):
            self._ask_obsolete_demand()
        if "scrap_rate" in mapping.fields and "purchase_lead_time" not in self._parts.headers:
            self._ask_purchase_lead_time(MissingColumns(mapping, self.interview))
        if (
            self._has("expedited_lead_time")
            and self._lacks("max_load")
            and not mapping.is_canonical
        ):
            self._ask_max_load()
        if self._has("mtbf") and mapping.spec.column("mtbf").by_usage:
            self._ask_assets()
            self._ask_utilisation()

    @property
    def _parts(self) -> Table:
        return self.tables["parts"]

    def _has(self, name: str) -> bool:
        return any(name in each.columns and each.given(name).any() for each in self.tables.values())

    def _lacks(self, name: str) -> bool:
        return name not in self.interview.entries and not self._has(name)

    def _ask(
        self, column: str, question: str, *choices: Choice, has_suggestion: bool = False
    ) -> None:
        self.interview.ask(self._parts.fault(None, column, question), choices, has_suggestion)

    def _ask_obsolete_demand(self) -> None:
        parts = rows_named(self._parts, self._parts.given("obsolete"))
        self._ask(
            "obsolete",
            f"{parts} will not be bought, being obsolete. Is there still demand?",
            by_setting("yes, and the stock owned has to serve it", {"obsolete_demand": "count"}),
            by_setting("no, it is no longer needed", {"obsolete_demand": "ignore"}),
            has_suggestion=True,
        )

    def _ask_purchase_lead_time(self, missing: MissingColumns) -> None:
        if (self._parts.numbers("scrap_rate") > 0).any():
            header = quoted(self._parts.headers["scrap_rate"])
            missing.ask_for(
                missing.mapping.spec.column("purchase_lead_time"),
                missing.choice("it is not needed: leave scrap out", scrap_rate=""),
                reason=f"{header} says that some parts are bought anew, so ",
            )

    def _ask_max_load(self) -> None:
        others = (
            by_setting("0: never expedite", {"parts.expedited_lead_time": ""}),
            by_setting("no limit: every repair is expedited, at no cost", {"max_load": "none"}),
        )
        if len((shops := self.mappings["resources"]).rows):
            MissingColumns(shops, self.interview).ask_for(shops.spec.column("max_load"), *others)
        else:
            question = "how many repairs can be expedited (max_load)? Without a limit, all are."
            some = by_setting("so many a month", {"max_load": f"{VALUE}/month"})
            self._ask("expedited_lead_time", question, some, *others)

    def _ask_assets(self) -> None:
        is_setting = "assets" in self.interview.settings and not len(self.tables["fleets"])
        if is_setting and self._lacks("assets"):
            question = "how many trains, aircraft or machines (assets) have these parts installed?"
            self._ask("mtbf", question, by_setting("this number", {"assets": VALUE}))

    def _ask_utilisation(self) -> None:
        """Ask for the utilisation, since hours between failures are most often operating hours."""
        settings, units = self.interview.settings, set(self._parts.cell_units["mtbf"])
        is_ours = self.interview.has_settings and self._parts.headers["mtbf"].casefold() == "mtbf"
        is_hours = "hour" in units and not (settings["mtbf_unit"] or is_ours)
        unit = next((unit for unit in USAGES if unit in units), "hours" if is_hours else None)
        if not (unit and self._lacks("utilisation")):
            return
        if "utilisation" in settings and len(self.tables["fleets"]) < 2:
            choices = [by_setting(f"so many {unit} a day", {"utilisation": f"{VALUE} {unit}/day"})]
            if unit in ("hours", "FH", "OH"):
                choices.append(by_setting("round the clock", {"utilisation": f"24 {unit}/day"}))
            self._ask("mtbf", f"this is in {unit}. What is the utilisation of one asset?", *choices)
        elif is_hours:
            question = "are these calendar hours? If not, give the utilisation in the table fleets."
            self._ask("mtbf", question, by_setting("yes", {"mtbf_unit": "hour"}))
