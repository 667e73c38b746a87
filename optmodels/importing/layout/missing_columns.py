"""Questions on the columns that a table needs and lacks, offering its unused columns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import nearest, words
from optmodels.core.text import listed, quoted
from optmodels.importing.interview import by_setting, described
from optmodels.importing.layout.ambiguous_columns import ColumnQuestions
from optmodels.importing.layout.period_runs import numbered_headers
from optmodels.importing.layout.vocabulary import hints_at
from optmodels.reading.mapping import PLUS

_EXAMPLES = {Kind.DURATION: ", such as 30 days", Kind.RATE: ", such as 4/month"}
_MOST_OFFERED = 8
_NO_COUNT = re.compile(
    r"\b(value|wert|price|cost|eur|usd|gbp|date|days|time|year|class|code|no(?! of| fit)|id|ata|kg"
    r"|weight|volume|min|max|item|line|pos|reorder|safety|target|rop|life|rank|essentiality|group"
    r"|type|tsn|csn|after)\b|[%€£$]"
)
"""A header with one of these words is no count of spares."""


class MissingColumns(ColumnQuestions):
    def ask_required(self, *without_dates: Choice) -> None:
        """Ask for each required column that is missing. `without_dates` are the further choices for
        a history's dates."""
        mapping = self.mapping
        for column in mapping.spec.columns:
            is_idle = column.idle_where and column.idle_where[0] in mapping.fields
            if not (column.required and self.lacks(column.name)):
                continue
            if column.name == "period" and not mapping.periods:
                self._ask_about_numbered_headers()
                self.ask_for(column, *without_dates)
            elif column.name != "period" and not (is_idle and mapping.is_canonical):
                self.ask_for(column)

    def ask_for(self, column: Column, *others: Choice, reason: str = "") -> None:
        """Ask which unused column gives this one. `others` are the choices that do without it."""
        mapping, spec, name = self.mapping, self.mapping.spec, column.name
        among = mapping.unused
        if name in spec.key:
            text = mapping.fields.get("description")
            among = mapping.extra | ({text.header: text.position} if text else {})
        offered, has_hint = self._offered(column, among)
        if name == "price" and (values := self._stock_values()):
            offered, has_hint = [*values, *offered], True
        question = f"which column gives {described(column)}?"
        if name not in spec.key:
            question = question if offered else f"what is {described(column)}? No column gives it."
            answer = f"this value for every row{_EXAMPLES.get(column.kind, '')}"
            offered.append(by_setting(answer, {f"{spec.name}.{name}": VALUE}))
        if offered:
            self.ask_about(None, reason + question, [*offered, *others], has_suggestion=has_hint)
        else:
            fault = mapping.fault(None, name, "this column is missing. Add it.")
            self.interview.findings.faults.append(fault)

    def ask_demand(self) -> None:
        """Ask which column of the main table gives the demand, if nothing else gives it."""
        spec, unused = self.mapping.spec, self.mapping.unused
        self._ask_about_numbered_headers()
        rates = self._offered(spec.column("demand_rate"), unused)[0]
        if any(hints_at("mtbf", header) for header in unused):
            self.ask_for(spec.column("mtbf"), *rates)
        elif rates:
            self.ask_for(spec.column("demand_rate"))

    def ask_quantity_moved(self) -> None:
        counts = {} if self.mapping.periods else self._counts("quantity")
        if counts:
            offered, has_hint = self._offered(self.mapping.spec.column("quantity"), counts)
            choices = [*offered, self.choice("none: each row is one piece", quantity="")]
            question = "which column gives the quantity that was moved?"
            self.ask_about(None, question, choices, has_suggestion=has_hint or len(counts) == 1)

    def ask_stock(self) -> None:
        """Ask for the stock. Beside an mtbf, a bare `Qty` is likelier the quantity per asset."""
        counts = {h: p for h, p in self._counts("owned").items() if not hints_at("demand_rate", h)}
        hinted = [header for header in counts if hints_at("owned", header)]
        counts = (
            {header: counts[header] for header in hinted} if self.mapping.is_canonical else counts
        )
        offered, has_hint = self._offered(self.mapping.spec.column("owned"), counts)
        if len(summed := hinted or list(counts)) > 1:
            answer = f"the sum of {listed(list(map(quoted, summed)))}"
            offered.append(self.choice(answer, owned=PLUS.join(summed)))
        bare = self.mapping.fields.get("quantity")
        is_open = self.lacks("owned") and self.is_open("owned") and self.is_open("quantity")
        if bare and is_open and words(bare.header) == ("quantity",) and bare.header != "quantity":
            offered.append(self.choice(self.label(bare.header, bare.position), owned=bare.header))
        none = self.choice("none: nothing is owned yet", owned="")
        if offered:
            choices = [*offered, none] if counts else [none, *offered]
            question = "which column gives the stock that is owned?"
            self.ask_about(None, question, choices, has_suggestion=has_hint or not counts)
        elif self.lacks("owned") and self.is_open("owned") and not self.mapping.is_canonical:
            self._ask_about_stock_value(none)

    def _ask_about_stock_value(self, none: Choice) -> None:
        """Stop if a column gives the stock in money, as a plan would then buy it all again."""
        for header, place in self.mapping.unused.items():
            is_value = hints_at("stock_value", header) and hints_at("owned", header)
            if is_value and (self.sample.numbers(place) > 0).any():
                question = (
                    f"is nothing owned? This ({self.sample.shown(place)}) seems to be the "
                    "value of a stock, but no column counts it. To use it, add its pieces."
                )
                self.ask_about(header, question, [none], has_suggestion=False)

    def ask_quantity_installed(self) -> None:
        counts = {
            header: place
            for header, place in self._counts("quantity").items()
            if np.nanmin(self.sample.numbers(place)) >= 1
            if not {"hand", "stock", "usage"} & set(words(header))
        }
        if counts:
            offered, has_hint = self._offered(self.mapping.spec.column("quantity"), counts)
            none = self.choice("none: each asset has one", quantity="")
            question = "which column gives the quantity that is installed in each asset?"
            self.ask_about(None, question, [*offered, none] if has_hint else [none, *offered])

    def _ask_about_numbered_headers(self) -> None:
        run = numbered_headers({place: header for header, place in self.mapping.unused.items()})
        if run and self.is_open("period") and all(self.sample.suits(p, Kind.COUNT) for p in run):
            self.ask_order_of(run)

    def _offered(self, column: Column, among: Mapping[str, int]) -> tuple[list[Choice], bool]:
        """Offer the columns whose cells suit, likely ones first. Say if just one is likely."""
        sample, name = self.sample, column.name
        suited = {
            header: place
            for header, place in among.items()
            if sample.suits(place, column.kind) and set(sample.texts(place)) != {"0"}
        }
        if column.kind is Kind.PERIOD:
            likely = [header for header, place in suited.items() if sample.has_dates(place)]
        else:
            likely = [h for h in suited if hints_at(name, h) or nearest(h, [name], 0.8)]
        headers = list(dict.fromkeys([*likely, *suited]))
        shown = headers[: max(_MOST_OFFERED, len(likely))]
        choices = self.choices(name, {h: self.label(h, suited[h]) for h in shown})
        if len(shown) < len(headers):
            other = self.choice("the one with this header", **{name: VALUE})
            choices.append(replace(other, needs_value=True))
        return choices, len(likely) == 1

    def _stock_values(self) -> list[Choice]:
        owned = self.mapping.fields.get("owned")
        return [
            self.choice(
                f"{quoted(header)} divided by the stock {quoted(owned.header)}",
                price=header,
                price_unit=owned.header,
            )
            for header, place in self.mapping.unused.items()
            if owned and hints_at("stock_value", header) and self.sample.suits(place, Kind.MONEY)
        ]

    def _counts(self, name: str) -> dict[str, int]:
        """The unused columns that could count pieces, if the column of this name is still open."""
        sample = self.sample
        return {
            header: place
            for header, place in self.mapping.unused.items()
            if self.lacks(name) and self.is_open(name)
            if not _NO_COUNT.search(" ".join(words(header))) and not sample.has_dates(place)
            if sample.suits(place, Kind.COUNT) and np.nansum(abs(sample.numbers(place))) > 0
        }
