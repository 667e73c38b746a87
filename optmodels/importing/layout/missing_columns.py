"""Questions on the columns that a table lacks, and on unused columns that may decide an order."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import nearest, words
from optmodels.core.text import quoted
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.columns import ask_order_of
from optmodels.importing.layout.period_runs import like_headers
from optmodels.importing.layout.sample import Sample
from optmodels.importing.layout.vocabulary import hints_at
from optmodels.reading.cells.values import NO, YES
from optmodels.reading.mapping import PLUS, TableMapping

ORDER_COLUMNS = ("obsolete", "superseded_by", "min_order", "on_order", "reserved")
"""No model may pass over one of these in silence, even if it cannot obey it."""
_DECISIVE = (
    *ORDER_COLUMNS, "in_repair", "pack_size", "scrap_rate", "expedited_lead_time", "load",
)  # fmt: skip
_EXAMPLES = {Kind.DURATION: ", such as 30 days", Kind.RATE: ", such as 4/month"}
_MOST_OFFERED = 8
_NO_COUNT = re.compile(
    r"\b(value|wert|price|cost|date|days|time|year|class|code|no|id|ata|weight|kg|volume|min|max"
    r"|item|line|pos|reorder|safety|rop|life|rank|essentiality|group|type)\b|%"
)
"""A header with one of these words is no count of spares."""


@dataclass(frozen=True)
class MissingColumns:
    mapping: TableMapping
    interview: Interview
    given: Collection[str]
    """The names of the problem's tables, of their columns, and of the settings."""

    def ask(self) -> None:
        mapping, spec = self.mapping, self.mapping.spec
        for column in spec.columns:
            is_dated = column.name == "period" and mapping.periods
            is_idle = column.idle_where and column.idle_where[0] in mapping.fields
            is_idle = is_idle and mapping.is_canonical
            if column.required and self._lacks(column.name) and not (is_dated or is_idle):
                self.ask_for(column)
        if spec.name == "history":
            self._ask_quantity()
        elif not self.interview.is_declared(mapping):
            self._ask_decisive()
            if "owned" in spec.names and not mapping.is_canonical:
                self._ask_owned()

    def ask_for(self, column: Column, *others: Choice, reason: str = "") -> None:
        """For a column that is needed. The `others` are further ways to do without it."""
        mapping, spec, name = self.mapping, self.mapping.spec, column.name
        offered, has_hint = self._offered(column)
        if name == "price" and (value := self._stock_value()):
            offered, has_hint = [value, *offered], True
        message = (
            f"which column gives {name}?" if offered else f"no column gives {name}. What is it?"
        )
        if name == "period" and offered and self._is_open(name):
            offered.append(self.interview.by_column("none: this is no history", spec, {name: ""}))
        elif name not in spec.key:
            fill = {f"{spec.name}.{name}": VALUE}
            offered.append(by_setting(f"this value for every row{_EXAMPLES.get(column.kind, '')}", fill))
        if offered and (name != "period" or self._is_open(name)):
            place = mapping.sheet.fault(f"{reason}{message} {column.help}")
            self.interview.ask(place, [*offered, *others], has_hint)
        else:
            message = "this column is missing. Add it."
            self.interview.findings.faults.append(mapping.fault(None, name, message))

    def ask_demand(self) -> None:
        """For a main table in a problem that gives demand in no form."""
        mapping, spec = self.mapping, self.mapping.spec
        run = like_headers({place: header for header, place in mapping.unused.items()})
        is_run = run and all(self._sample.suits(place, Kind.COUNT) for place in run)
        if is_run and self.interview.chosen(spec, "period") is None:
            ask_order_of(list(run.values()), mapping, self.interview)
        by_mtbf, has_hint = self._offered(spec.column("mtbf"), only_hinted=True)
        if has_hint:
            self.ask_for(spec.column("mtbf"), *self._offered(spec.column("demand_rate"))[0])
        elif self._offered(spec.column("demand_rate"))[0]:
            self.ask_for(spec.column("demand_rate"), *by_mtbf)

    @cached_property
    def _sample(self) -> Sample:
        return Sample.of(self.mapping)

    def _lacks(self, name: str) -> bool:
        mapping = self.mapping
        return name not in mapping.fields and not self.interview.is_filled(mapping.spec, name)

    def _is_open(self, name: str) -> bool:
        return self.interview.chosen(self.mapping.spec, name) is None

    def _offered(
        self, column: Column, only_hinted: bool = False, among: Mapping[str, int] | None = None
    ) -> tuple[list[Choice], bool]:
        """The unused columns whose cells suit, and whether the first is likely the one."""
        sample, name = self._sample, column.name
        suited = {
            header: place
            for header, place in (self.mapping.unused if among is None else among).items()
            if sample.suits(place, column.kind)
        }
        likely = [h for h in suited if hints_at(name, h) or nearest(h, [name], 0.8)]
        if column.kind is Kind.PERIOD:
            likely = [header for header, place in suited.items() if sample.has_dates(place)]
        headers = dict.fromkeys([*likely, *(() if only_hinted else suited)])
        return [
            self.interview.by_column(
                f"{quoted(header)} ({sample.shown(suited[header])})",
                self.mapping.spec,
                {name: header},
            )
            for header in list(headers)[: max(_MOST_OFFERED, len(likely))]
        ], bool(likely)

    def _stock_value(self) -> Choice | None:
        owned = self.mapping.fields.get("owned")
        for header, place in self.mapping.unused.items() if owned else ():
            is_value = {"value", "wert", "amount"} & set(words(header))
            if owned and is_value and self._sample.suits(place, Kind.MONEY):
                answer = f"{quoted(header)} divided by the stock {quoted(owned.header)}"
                headers = {"price": header, "price_unit": owned.header}
                return self.interview.by_column(answer, self.mapping.spec, headers)
        return None

    def _counts(self) -> dict[str, int]:
        """The unused columns that could count pieces."""
        return {
            header: place
            for header, place in self.mapping.unused.items()
            if not _NO_COUNT.search(" ".join(words(header))) and not self._sample.has_dates(place)
            if np.nansum(abs(self._sample.numbers(place))) > 0
        }

    def _ask_quantity(self) -> None:
        mapping, spec = self.mapping, self.mapping.spec
        if mapping.periods or not (self._lacks("quantity") and self._is_open("quantity")):
            return
        offered, has_hint = self._offered(spec.column("quantity"), among=self._counts())
        if offered:
            each = self.interview.by_column("none: each row is one piece", spec, {"quantity": ""})
            place = mapping.sheet.fault("which column gives the quantity that was moved?")
            self.interview.ask(place, [*offered, each], has_hint or len(offered) == 1)

    def _ask_owned(self) -> None:
        mapping, interview, spec = self.mapping, self.interview, self.mapping.spec
        if not (self._lacks("owned") and self._is_open("owned")):
            return
        counts = {h: place for h, place in self._counts().items() if not hints_at("demand_rate", h)}
        _, has_hint = self._offered(spec.column("owned"), among=counts)
        bare = mapping.fields.get("quantity")
        if bare and words(bare.header) == ("quantity",) and self._is_open("quantity"):
            counts[bare.header] = bare.position  # It is likelier the quantity in each asset.
        if offered := self._offered(spec.column("owned"), among=counts)[0]:
            none = interview.by_column("none: nothing is owned yet", spec, {"owned": ""})
            place = mapping.sheet.fault("which column gives the stock that is owned?")
            interview.ask(place, [*offered, none] if has_hint else [none, *offered])

    def _ask_decisive(self) -> None:
        mapping, interview, spec = self.mapping, self.interview, self.mapping.spec
        for name in _DECISIVE if spec.name == "parts" or "owned" in spec.names else ():
            column = spec.column(name) if name in spec.names else None
            field = mapping.fields.get(name)
            is_summed = bool(column and (column.adds_to or name == "reserved"))
            is_idle = name == "load" and "expedited_lead_time" not in self.given
            if is_idle or not self._is_open(name) or (not self._lacks(name) and not is_summed):
                continue
            headers = [h for h, place in mapping.unused.items() if self._may_be(name, h, place)]
            if not headers or not (column or name in ORDER_COLUMNS):
                continue
            before = [field.header] if field else []
            own = {name: PLUS.join(before)}
            no = interview.by_column("no, the plan may pass over it", spec, own)
            shown = self._sample.shown(mapping.unused[headers[0]])
            if column is None or {"supersedes", "replaces"} & set(words(headers[0])):
                message = f"this ({shown}) looks like {name}, which cannot be obeyed here. "
                place = mapping.fault(None, headers[0], f"{message}Does it matter to the plan?")
                interview.ask(place, [no], has_suggestion=False)
                continue
            groups = [headers] * (is_summed and len(headers) > 1) + [[h] for h in headers]
            choices = [
                interview.by_column(
                    f"yes, {' plus '.join(map(quoted, before + group))}",
                    spec,
                    {name: PLUS.join(before + group)},
                )
                for group in groups
            ]
            message = f"does this ({shown}) give {name}? {column.help}"
            interview.ask(mapping.fault(None, headers[0], message), [*choices, no])

    def _may_be(self, name: str, header: str, place: int) -> bool:
        """Whether the header or the cells suggest it, and some cell would change the plan."""
        sample = self._sample
        if name == "obsolete":
            marked = {text for text in set(sample.cells(place)) if YES.fullmatch(text)}
            is_named = any(len(text) > 4 or text.casefold() in ("eol", "obs") for text in marked)
            return is_named or bool(marked and hints_at(name, header))
        if not hints_at(name, header):
            return False
        if name == "superseded_by":
            return not all(NO.fullmatch(text) for text in sample.texts(place))
        is_number = sample.suits(place, Kind.NUMBER) and not sample.has_dates(place)
        is_money = {"value", "cost", "price"} & set(words(header))
        least = name in ("min_order", "pack_size")
        return is_number and not is_money and bool((sample.numbers(place) > least).any())


def with_bare_quantity_as_stock(mapping: TableMapping, given: Collection[str]) -> TableMapping:
    """A bare `Qty` is the stock owned, where nothing could use it as the quantity per asset."""
    field, fields = mapping.fields.get("quantity"), dict(mapping.fields)
    if not field or "owned" not in mapping.spec.names or mapping.is_canonical:
        return mapping
    if words(field.header)[:2] != ("quantity",) or {"owned", "mtbf", "overhaul_interval"} & {
        *given
    }:
        return mapping
    fields["owned"] = fields.pop("quantity")
    return replace(mapping, fields=fields)
