"""Questions on unused columns whose header or cells suggest that they affect what to buy."""

import re
from collections.abc import Collection

from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.text import quoted
from optmodels.importing.interview import described
from optmodels.importing.layout.ambiguous_columns import ColumnQuestions
from optmodels.importing.layout.vocabulary import hints_at
from optmodels.reading.cells.values import NO, YES
from optmodels.reading.mapping import ELSE, PLUS

ORDER_COLUMNS = ("obsolete", "superseded_by", "min_order", "on_order", "reserved")
"""No model may ignore one of these silently, even if it cannot obey it."""
_FURTHER_COLUMNS = ("in_repair", "pack_size", "scrap_rate", "expedited_lead_time", "local_repair")
_SUMMED = ("on_order", "in_repair", "reserved")
_REVERSED = {"supersedes", "replaces", "yield"}
"""A header with one of these words says the opposite of the column that it hints at."""
_OBSOLETE = re.compile(
    r"obsol|^(pend)?obs$|discontinu|end of life|^eol$|phased? ?out|do not (re)?order", re.IGNORECASE
)


class UnusedColumns(ColumnQuestions):
    def ask(self, given: Collection[str]) -> None:
        """Ask about each such column. `given` names the problem's tables, columns and settings."""
        mapping, spec = self.mapping, self.mapping.spec
        if spec.name != "parts" and "owned" not in spec.names:
            return
        names = [*ORDER_COLUMNS, *(name for name in _FURTHER_COLUMNS if name in spec.names)]
        if "expedited_lead_time" in given and "load" in spec.names:
            names.append("load")
        if "owned" not in (*given, *spec.names):
            names.append("owned")
        for name in filter(self.is_open, names):
            headers = [h for h, place in mapping.unused.items() if self._may_be(name, h, place)]
            if headers and (self.lacks(name) or name in _SUMMED):
                self._ask_whether(name, headers)
        for name in filter(self.is_open, () if mapping.is_canonical else mapping.fields):
            self._ask_about_better_column(name)

    def _may_be(self, name: str, header: str, place: int) -> bool:
        """Whether the header or the cells suggest it, and some cell would change the plan."""
        if name == "obsolete":
            return bool(self._obsolete_values(header, place))
        if name == "superseded_by":
            return self._may_name_successors(header, place)
        if not hints_at(name, header) or {"value", "cost", "price"} & set(words(header)):
            return False
        sample, idle = self.sample, 1 if name in ("min_order", "pack_size") else 0
        is_number = sample.suits(place, Kind.NUMBER) and not sample.has_dates(place)
        return is_number and bool((sample.numbers(place) > idle).any())

    def _may_name_successors(self, header: str, place: int) -> bool:
        """Whether a column may be `superseded_by`: by its header, or as its cells name parts."""
        key, cells = self.mapping.fields.get("part"), self.sample.cells(place)
        is_sparse_text = "" in cells and not self.sample.suits(place, Kind.NUMBER)
        if not key or not (hints_at("superseded_by", header) or is_sparse_text):
            return False
        parts = self.sample.cells(key.position)
        others = {
            c for c, own in zip(cells, parts, strict=True) if c != own and not NO.fullmatch(c)
        }

        are_parts = "superseded_by" in self.mapping.spec.names and others <= set(parts)
        return bool(others) and (hints_at("superseded_by", header) or are_parts)

    def _obsolete_values(self, header: str, place: int) -> list[str]:
        texts = list(dict.fromkeys(filter(None, self.sample.cells(place))))
        if words(header) in (("active",), ("is", "active"), ("enabled",)):
            return list(filter(NO.fullmatch, texts))
        is_blocked_stock = "blocked" in words(header) and "1" in texts
        is_flag = hints_at("obsolete", header) and not is_blocked_stock
        return [t for t in texts if _OBSOLETE.search(t) or (is_flag and YES.fullmatch(t))]

    def _ask_whether(self, name: str, headers: list[str]) -> None:
        mapping, first = self.mapping, headers[0]
        known = [mapping.fields[name].header] if name in mapping.fields else []
        no = self.choice("no, the plan may pass over it", **{name: PLUS.join(known)})
        shown = self.sample.shown(mapping.unused[first])
        if name not in mapping.spec.names or _REVERSED & set(words(first)):
            question = (
                f"does this ({shown}) matter to the plan? It looks like {name}, but this model "
                "cannot obey it in this table or form. If it matters, edit the file."
            )
            self.ask_about(first, question, [no], has_suggestion=False)
            return
        if name == "obsolete":
            values = {h: self._obsolete_values(h, mapping.unused[h]) for h in headers}
            choices = list(map(self.obsolete_choice, values, values.values()))
        else:
            groups = [[*known, header] for header in headers]
            groups = [known + headers, *groups] if name in _SUMMED else groups
            answers = {PLUS.join(g): f"yes, {' plus '.join(map(quoted, g))}" for g in groups}
            choices = self.choices(name, answers)
        is_likely = name == "obsolete" or hints_at(name, first)
        question = f"does this ({shown}) give {described(mapping.spec.column(name))}?"
        self.ask_about(first, question, [*choices, no] if is_likely else [no, *choices])

    def _ask_about_better_column(self, name: str) -> None:
        """Offer an unused cost in place of a selling price, or a repair time for a lead time."""
        sample, field = self.sample, self.mapping.fields[name]
        column, hint, answers = self.mapping.spec.column(name), f"better_{name}", {}
        if not column.kind.numeric or field.others:
            return
        for header, place in self.mapping.unused.items():
            is_hinted = hints_at(hint, header) or (name == "price" and hints_at(name, header))
            if (
                not is_hinted
                or hints_at("stock_value", header)
                or not sample.suits(place, column.kind)
            ):
                continue
            if hints_at(hint, header) and not hints_at(hint, field.header):
                joined = f"{header}{ELSE}{field.header}" if column.kind.timed else header
                answers[joined] = self.label(header, place)
            elif name == "price" and sample.fills(place, field.position):
                answer = f"{quoted(field.header)}, or where that is 0 or blank, {quoted(header)}"
                answers[f"{field.header}{ELSE}{header}"] = answer
        if answers:
            answers[field.header] = self.label(field.header, field.position)
            self.ask_about(
                None, f"which column gives {described(column)}?", self.choices(name, answers)
            )
