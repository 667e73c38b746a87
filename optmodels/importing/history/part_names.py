"""Which part, and which site, each row of a history is about."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.problem import Table
from optmodels.core.text import counted, quoted
from optmodels.importing.interview import Interview, examples
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import cells_of, distinct
from optmodels.reading.tables.reader import TableReader, completed
from optmodels.reading.tables.references import duplicate_faults, resolve_references, respell
from optmodels.reading.tables.repeats import first_rows


class HistoryKeys:
    """A history's distinct parts, or pairs of a part and a site. Each is read once."""

    def __init__(self, mapping: TableMapping, interview: Interview) -> None:
        self.interview, key = interview, mapping.spec.key[:-1]
        self.spec = replace(mapping.spec, columns=mapping.spec.columns[: len(key)], key=key)
        codes = [mapping.distinct(mapping.fields[name].position)[1] for name in key]
        self._has_row_each = bool(mapping.periods) and interview.is_declared(mapping)
        self._has_row_each &= "movement_type" not in mapping.fields and "year" not in mapping.roles
        if self._has_row_each:
            codes = [np.arange(len(mapping.rows))]
        self.which: Ints = (
            codes[0] if len(codes) == 1 else np.unique(first_rows(codes), False, True)[1]
        )
        """The key of each row."""
        first = np.zeros(self.which.max() + 1, np.int64)
        first[self.which[::-1]] = np.arange(len(self.which))[::-1]
        keys = mapping.at(first)
        keys = replace(
            keys, spec=self.spec, fields={n: keys.fields[n] for n in key}, extra={}, roles={}
        )
        reader = TableReader(keys, interview.style_of(keys), interview.findings)
        reader.read()
        self.table = completed(reader.table(None), self.spec, interview.findings)

    def rows_in(self, listing: Table, column: str, is_export: bool) -> Ints:
        """Each row's position in the table that lists its part or site, or -1.

        An export covers the whole store, so its other parts are left out without a question.
        """
        table, findings = self.table, self.interview.findings
        known = list(filter(None, listing.texts(column)))
        unlisted = dict.fromkeys(table.texts(column)[respell(table, column, known, findings)])
        if self._has_row_each and column == self.spec.key[-1]:
            findings.faults += duplicate_faults(table, self.spec)
        names = table.texts(column)
        alike = _alike(unlisted, known) if unlisted else {}
        rule = self.interview.settings["history_unlisted"]
        if unlisted and not rule and (alike or not is_export):
            rule = self._ask_unlisted(listing, column, list(unlisted), alike)
        if rule == "match":
            names = cells_of([alike.get(name, name) for name in names])
        found = listing.find(column, names)
        if rule == "refuse":
            spec = replace(self.spec, columns=(self.spec.column(column),))
            resolve_references(table, spec, {listing.name: known}, findings)
        elif unlisted:
            self._report_left_out(listing, column, found)
        return found[self.which]

    def _ask_unlisted(
        self, listing: Table, column: str, unlisted: list[str], alike: dict[str, str]
    ) -> str:
        names = self.table.texts(column)
        with_history = set(names) & set(listing.texts(column))
        answers = {"ignore": "leave their rows out"} if with_history else {}
        answers["refuse"] = "stop, so that I can add them"
        theirs, ours = next(iter(alike.items()), (unlisted[0], None))
        if ours:
            same = {"match": f"{quoted(theirs)} is {quoted(ours)}, and so for all that are alike"}
            is_likely = _letters_and_digits(theirs) == _letters_and_digits(
                ours
            ) or with_history.isdisjoint(alike.values())
            answers = same | answers if is_likely else answers | same
        question = (
            f"the table {listing.name} lacks {counted(len(unlisted), column)} of this history: "
            f"{examples(unlisted)}. What is to be done?"
        )
        place = self.table.fault(int((names == theirs).argmax()), column, question)
        return self.interview.setting("history_unlisted", place, answers)

    def _report_left_out(self, listing: Table, column: str, found: Ints) -> None:
        table, findings = self.table, self.interview.findings
        left = (found < 0) & table.given(column)
        names = dict.fromkeys(table.texts(column)[left])
        if found.max() < 0:
            message = (
                f"none of these is in the table {listing.name}: {examples(names)} here, and "
                f"{examples(listing.texts(column)[:4])} there. If another column has the same "
                f"names, use --column history.{column}=HEADER."
            )
            findings.faults.append(table.fault(None, column, message))
        elif names:
            rows = counted(np.bincount(self.which)[left].sum(), "row")
            message = f"left out {rows}, of {counted(len(names), column)} not in {listing.name}"
            findings.warn(table.fault(None, column, f"{message}: {examples(names)}."))

    def latest_rows(self, times: Ints) -> Ints:
        """For each part, return the index of its row with the latest time."""
        part = distinct(self.table.texts(self.spec.key[0]))[1][self.which]
        order = np.arange(len(part))[:: 1 if times[0] <= times[-1] else -1]
        order = order[np.argsort(times[order], kind="stable")]
        latest = np.zeros(part.max() + 1, np.int64)
        latest[part[order]] = order
        return latest


def _alike(unlisted: Iterable[str], known: Sequence[str]) -> dict[str, str]:
    """Map each unlisted name to the one listed name that differs from it only in punctuation, a
    prefix or a suffix."""
    whole: dict[str, set[str]] = {}
    cut: dict[str, set[str]] = {}
    for name in known:
        whole.setdefault(_letters_and_digits(name), set()).add(name)
        for stem in _stems(name):
            cut.setdefault(stem, set()).add(name)
    found = {}
    for name in unlisted:
        same = whole.get(_letters_and_digits(name)) or cut.get(
            _letters_and_digits(name), set()
        ).union(*(whole.get(stem, ()) for stem in _stems(name)))
        if len(same) == 1:
            found[name] = next(iter(same))
    return found


def _letters_and_digits(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).replace("o", "0").lstrip("0")


def _stems(name: str) -> set[str]:
    """Return the name without each possible prefix, and without each possible suffix."""
    cuts = [found.start() for found in re.finditer(r"[\W_]+|(?<=\d)(?=[^\W\d])", name)][:12]
    stems = {_letters_and_digits(part) for cut in cuts for part in (name[:cut], name[cut:])}
    return {stem for stem in stems if len(stem) > 2 and not stem.isalpha()}
