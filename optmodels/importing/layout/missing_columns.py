"""Questions on the columns that a table needs and lacks, with those of its own that could serve."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import nearest, words
from optmodels.core.text import quoted
from optmodels.importing.interview import Interview, by_setting, described
from optmodels.importing.layout.columns import ask_order_of
from optmodels.importing.layout.period_runs import like_headers
from optmodels.importing.layout.sample import Sample
from optmodels.importing.layout.vocabulary import hints_at
from optmodels.reading.mapping import PLUS, TableMapping

_EXAMPLES = {Kind.DURATION: ", such as 30 days", Kind.RATE: ", such as 4/month"}
_MOST_OFFERED = 8
_NO_COUNT = re.compile(
    r"\b(value|wert|price|cost|eur|usd|gbp|date|days|time|year|class|code|no(?! of| fit)|id|ata|kg"
    r"|weight|volume|min|max|item|line|pos|reorder|safety|target|rop|life|rank|essentiality|group"
    r"|type|tsn|csn|after)\b|[%€£$]"
)
"""A header with one of these words is no count of spares."""


@dataclass(frozen=True)
class MissingColumns:
    mapping: TableMapping
    interview: Interview

    def ask_required(self, *without_dates: Choice) -> None:
        """`without_dates` are ways to say that a table whose dates are not known is no history."""
        mapping = self.mapping
        if mapping.spec.name == "history" and self.lacks("period") and not mapping.periods:
            self._ask_about_like_headers()
        for column in mapping.spec.columns:
            is_dated = column.name == "period" and mapping.periods
            is_idle = column.idle_where and column.idle_where[0] in mapping.fields
            is_excused = is_dated or (is_idle and mapping.is_canonical)
            if column.required and self.lacks(column.name) and not is_excused:
                self.ask_for(column, *without_dates if column.name == "period" else ())

    def ask_for(self, column: Column, *others: Choice, reason: str = "") -> None:
        """The `others` are ways to do without the column."""
        mapping, spec, name = self.mapping, self.mapping.spec, column.name
        texts = [mapping.fields[n] for n in mapping.fields.keys() & {"description"}]
        names = mapping.extra | {field.header: field.position for field in texts}
        offered, has_hint = self._offered(column, names if name in spec.key else None)
        if name == "price" and (values := self._stock_values()):
            offered, has_hint = [*values, *offered], True
        message = f"which column gives {described(column)}?"
        if name not in spec.key:
            message = message if offered else f"what is {described(column)}? No column gives it."
            answer = f"this value for every row{_EXAMPLES.get(column.kind, '')}"
            offered.append(by_setting(answer, {f"{spec.name}.{name}": VALUE}))
        if offered:
            self.interview.ask(mapping.sheet.fault(reason + message), [*offered, *others], has_hint)
        else:
            fault = mapping.fault(None, name, "this column is missing. Add it.")
            self.interview.findings.faults.append(fault)

    def ask_demand(self) -> None:
        """For a main table in a problem that gives demand in no form."""
        mapping, spec = self.mapping, self.mapping.spec
        self._ask_about_like_headers()
        rates = self._offered(spec.column("demand_rate"))[0]
        if any(hints_at("mtbf", header) for header in mapping.unused):
            self.ask_for(spec.column("mtbf"), *rates)
        elif rates:
            self.ask_for(spec.column("demand_rate"))

    def ask_quantity_moved(self) -> None:
        if not self.mapping.periods:
            message = "which column gives the quantity that was moved?"
            self._ask_count("quantity", self._counts(), message, "each row is one piece")

    def ask_stock(self) -> None:
        counts = {h: place for h, place in self._counts().items() if not hints_at("demand_rate", h)}
        bare = self.mapping.fields.get("quantity")
        if bare and words(bare.header) == ("quantity",) and self.is_open("quantity"):
            counts[bare.header] = bare.position
        message = "which column gives the stock that is owned?"
        self._ask_count("owned", counts, message, "nothing is owned yet")

    def ask_quantity_installed(self) -> None:
        counts = {
            h: p
            for h, p in self._counts().items()
            if np.nanmin(self._sample.numbers(p)) >= 1
            and not re.search("hand|stock|usage", h, re.IGNORECASE)
        }
        message = "which column gives the quantity that is installed in each asset?"
        self._ask_count("quantity", counts, message, "each asset has one")

    def lacks(self, name: str) -> bool:
        mapping = self.mapping
        return name not in mapping.fields and not self.interview.is_filled(mapping.spec, name)

    def is_open(self, name: str) -> bool:
        return self.interview.chosen(self.mapping.spec, name) is None

    @cached_property
    def _sample(self) -> Sample:
        return Sample.of(self.mapping)

    def _ask_about_like_headers(self) -> None:
        run = like_headers({place: header for header, place in self.mapping.unused.items()})
        if run and self.is_open("period") and all(self._sample.suits(p, Kind.COUNT) for p in run):
            ask_order_of(run, self.mapping, self.interview)

    def _ask_count(self, name: str, counts: Mapping[str, int], message: str, default: str) -> None:
        """For a column that has a default, if any of these could be it."""
        spec = self.mapping.spec
        offered, has_hint = self._offered(spec.column(name), counts)
        if not (offered and self.lacks(name) and self.is_open(name)):
            return
        places = [header for header in counts if hints_at(name, header)] or list(counts)
        if name == "owned" and len(places) > 1:
            total = f"the sum of {', '.join(map(quoted, places))}"
            offered.append(self.interview.by_column(total, spec, {name: PLUS.join(places)}))
        none = self.interview.by_column(f"none: {default}", spec, {name: ""})
        place, is_own = self.mapping.sheet.fault(message), counts.keys() & self.mapping.extra
        if has_hint or (spec.name == "history" and len(counts) == 1):
            self.interview.ask(place, [*offered, none])
        elif is_own and (name == "owned" or spec.name == "history"):
            self.interview.ask(place, [*offered, none], has_suggestion=False)
        else:
            self.interview.ask(place, [none, *offered])

    def _offered(
        self, column: Column, among: Mapping[str, int] | None = None
    ) -> tuple[list[Choice], bool]:
        """The unused columns whose cells suit, and whether the first is likely the one."""
        sample, name, spec = self._sample, column.name, self.mapping.spec
        suited = {
            header: place
            for header, place in (self.mapping.unused if among is None else among).items()
            if sample.suits(place, column.kind) and set(sample.texts(place)) != {"0"}
        }
        likely = [h for h in suited if hints_at(name, h) or nearest(h, [name], 0.8)]
        likely = [header for header in likely if header in self.mapping.extra]
        if column.kind is Kind.PERIOD:
            likely = [header for header, place in suited.items() if sample.has_dates(place)]
        headers = list(dict.fromkeys([*likely, *suited]))
        choices = [
            self.interview.by_column(f"{quoted(h)} ({sample.shown(suited[h])})", spec, {name: h})
            for h in headers[: max(_MOST_OFFERED, len(likely))]
        ]
        if len(choices) < len(headers):
            other = self.interview.by_column("the one with this header", spec, {name: VALUE})
            choices.append(replace(other, needs_value=True))
        return choices, len(likely) == 1

    def _stock_values(self) -> list[Choice]:
        owned = self.mapping.fields.get("owned")
        return [
            self.interview.by_column(
                f"{quoted(header)} divided by the stock {quoted(owned.header)}",
                self.mapping.spec,
                {"price": header, "price_unit": owned.header},
            )
            for header, place in self.mapping.unused.items()
            if owned and hints_at("stock_value", header) and self._sample.suits(place, Kind.MONEY)
        ]

    def _counts(self) -> dict[str, int]:
        """The unused columns that could count pieces."""
        sample = self._sample
        return {
            header: place
            for header, place in self.mapping.unused.items()
            if not _NO_COUNT.search(" ".join(words(header))) and not sample.has_dates(place)
            if sample.suits(place, Kind.COUNT) and np.nansum(abs(sample.numbers(place))) > 0
        }


def with_idle_columns_retaken(mapping: TableMapping, given: Collection[str]) -> TableMapping:
    """Where nothing could use them, a bare `Qty` is the stock, and a purchase lead time
    is the lead time."""
    fields = dict(mapping.fields)
    is_bare = "quantity" in fields and words(fields["quantity"].header)[:2] == ("quantity",)
    if is_bare and not {"owned", "mtbf", "overhaul_interval"} & {*given}:
        fields["owned"] = fields.pop("quantity")
    if "purchase_lead_time" in fields and not {"lead_time", "scrap_rate"} & {*given}:
        fields["lead_time"] = fields.pop("purchase_lead_time")
    is_possible = fields.keys() <= set(mapping.spec.names) and not mapping.is_canonical
    return replace(mapping, fields=fields) if is_possible else mapping
