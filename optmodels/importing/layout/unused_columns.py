"""Questions on unused columns whose words or cells suggest that they decide an order."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.text import quoted
from optmodels.importing.interview import described
from optmodels.importing.layout.columns import obsolete_choice
from optmodels.importing.layout.missing_columns import MissingColumns
from optmodels.importing.layout.sample import Sample
from optmodels.importing.layout.vocabulary import hints_at
from optmodels.reading.cells.values import NO, YES
from optmodels.reading.mapping import ELSE, PLUS

ORDER_COLUMNS = ("obsolete", "superseded_by", "min_order", "on_order", "reserved")
"""No model may pass over one of these in silence, even if it cannot obey it."""
_FURTHER_COLUMNS = ("in_repair", "pack_size", "scrap_rate", "expedited_lead_time", "local_repair")
_OBSOLETE = re.compile(
    r"obsol|obs$|discontinu|end of life|^eol$|phased? ?out|do not (re)?order", re.I
)


@dataclass(frozen=True)
class UnusedColumns(MissingColumns):
    given: Collection[str]
    """The names of the problem's tables, of their columns, and of the settings."""

    def ask(self) -> None:
        spec = self.mapping.spec
        if spec.name != "parts" and "owned" not in spec.names:
            return
        names = [*ORDER_COLUMNS, *(name for name in _FURTHER_COLUMNS if name in spec.names)]
        names += ["load"] * ("expedited_lead_time" in self.given)
        names += ["owned"] * ("owned" not in (*self.given, *spec.names))
        for name in filter(self.is_open, names):
            is_summed = name in ("on_order", "in_repair", "reserved")
            headers = [
                h for h, place in self.mapping.unused.items() if self._may_be(name, h, place)
            ]
            if headers and (self.lacks(name) or is_summed):
                self._ask_whether(name, headers, is_summed)
        for name in self.mapping.fields:
            if self.is_open(name) and not self.mapping.is_canonical:
                self._ask_rivals(name)

    @cached_property
    def _names(self) -> list[str]:
        key = self.mapping.fields.get(self.mapping.spec.key[0])
        return Sample.of(self.mapping).cells(key.position) if key else []

    def _may_be(self, name: str, header: str, place: int) -> bool:
        """Whether the header or the cells suggest it, and some cell would change the plan."""
        sample = self._sample
        if name == "obsolete":
            return bool(self._obsolete_values(header, place))
        if name == "superseded_by":
            pairs = zip(sample.cells(place), self._names, strict=False)
            others = {cell for cell, own in pairs if cell != own and not NO.fullmatch(cell)}
            is_sparse = "" in sample.cells(place) and not sample.suits(place, Kind.NUMBER)
            names_parts = (
                is_sparse and others <= set(self._names) and name in self.mapping.spec.names
            )
            return bool(others) and (hints_at(name, header) or names_parts)
        if not hints_at(name, header) or {"value", "cost", "price"} & set(words(header)):
            return False
        is_number = sample.suits(place, Kind.NUMBER) and not sample.has_dates(place)
        return is_number and bool(
            (sample.numbers(place) > (name in ("min_order", "pack_size"))).any()
        )

    def _obsolete_values(self, header: str, place: int) -> list[str]:
        texts = list(dict.fromkeys(filter(None, self._sample.cells(place))))
        if words(header) in (("active",), ("is", "active"), ("enabled",)):
            return [text for text in texts if NO.fullmatch(text)]
        is_flag = hints_at("obsolete", header) and not ("blocked" in words(header) and "1" in texts)
        return [
            text for text in texts if _OBSOLETE.search(text) or (is_flag and YES.fullmatch(text))
        ]

    def _ask_whether(self, name: str, headers: list[str], is_summed: bool) -> None:
        mapping, interview, spec, first = (
            self.mapping,
            self.interview,
            self.mapping.spec,
            headers[0],
        )
        before = [mapping.fields[name].header] if name in mapping.fields else []
        no = interview.by_column("no, the plan may pass over it", spec, {name: PLUS.join(before)})
        shown = self._sample.shown(mapping.unused[first])
        if name not in spec.names or {"supersedes", "replaces"} & set(words(first)):
            message = (
                f"does this ({shown}) matter to the plan? It looks like {name}, but this model "
                "cannot obey it in this table or form. If it matters, edit the file."
            )
            interview.ask(mapping.fault(None, first, message), [no], has_suggestion=False)
            return
        groups = [headers] * (is_summed and len(headers) > 1) + [[header] for header in headers]
        choices = [
            interview.by_column(
                f"yes, {' plus '.join(map(quoted, before + group))}",
                spec,
                {name: PLUS.join(before + group)},
            )
            for group in groups
        ]
        if name == "obsolete":
            values = (self._obsolete_values(header, mapping.unused[header]) for header in headers)
            choices = list(map(obsolete_choice, choices, values))
        message = f"does this ({shown}) give {described(spec.column(name))}?"
        is_likely = name == "obsolete" or hints_at(name, first)
        interview.ask(
            mapping.fault(None, first, message), [*choices, no] if is_likely else [no, *choices]
        )

    def _ask_rivals(self, name: str) -> None:
        """A cost beside a selling price, or a shop's time beside a lead time, may be the one."""
        mapping, sample, field = self.mapping, self._sample, self.mapping.fields[name]
        column, rival = mapping.spec.column(name), f"better_{name}"
        if not column.kind.numeric or field.others:
            return
        gaps, answers = ~(sample.numbers(field.position) > 0), {}
        for header, place in mapping.unused.items():
            if hints_at("stock_value", header) or not sample.suits(place, column.kind):
                continue
            if hints_at(rival, header) and not hints_at(rival, field.header):
                joined = f"{header}{ELSE}{field.header}" if column.kind.timed else header
                answers[joined] = f"{quoted(header)} ({sample.shown(place)})"
            elif (
                name == "price"
                and hints_at(name, header)
                and (sample.numbers(place)[gaps] > 0).any()
            ):
                answer = f"{quoted(field.header)}, or where that is 0 or blank, {quoted(header)}"
                answers[f"{field.header}{ELSE}{header}"] = answer
        if answers:
            answers[field.header] = f"{quoted(field.header)} ({sample.shown(field.position)})"
            choices = [
                self.interview.by_column(a, mapping.spec, {name: h}) for h, a in answers.items()
            ]
            self.interview.ask(
                mapping.sheet.fault(f"which column gives {described(column)}?"), choices
            )
