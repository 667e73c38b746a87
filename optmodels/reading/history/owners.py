"""Which part each row of a history is about."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.problem import Table
from optmodels.core.schema import TableSpec
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import distinct
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.reader import (
    TableReader,
    duplicate_faults,
    resolve_references,
    respell,
)


class Owners:
    """A history's different keys. Each is read once, in the first row that has it."""

    def __init__(
        self, frame: Frame, settings: Mapping[str, Any], findings: Findings, once: bool
    ) -> None:
        """With `once`, a key may not stand in two rows."""
        self.frame, self.findings, key = frame, findings, frame.spec.key[:-1]
        self.spec: TableSpec = replace(frame.spec, columns=frame.spec.columns[: len(key)], key=key)
        self.which: Ints = np.arange(len(frame.rows)) if once else _key_codes(frame, key)
        first = np.zeros(self.which.max(initial=-1) + 1, np.int64)
        first[self.which[::-1]] = frame.rows[::-1]
        keys = replace(frame, spec=self.spec, rows=first, extra={}, qualifiers=())
        reader = TableReader(keys, settings, findings)
        reader.read()
        self.table, self._once = reader.table(None), once

    def in_table(self, main: Table, known: Mapping[str, Sequence[str]], ignore: bool) -> Ints:
        """Each row's position in the main table, or -1. `ignore` lets names be unknown."""
        table, key, findings = self.table, self.spec.key, self.findings
        for column in self.spec.columns if ignore else ():
            respell(table, column.name, known.get(column.refers_to or "", ()), findings)
        if not ignore:
            advice = " To leave out such rows, use --set history_unlisted=ignore."
            resolve_references(table, self.spec, known, findings, advice)
        if self._once:
            findings.faults += duplicate_faults(table, self.spec)
        owners = main.find_key(key[:1], table.columns)
        unlisted = (owners < 0) & table.given(key[0])
        if ignore and unlisted.any() and len(main):
            self._tell_unlisted(main, np.flatnonzero(unlisted), bool(owners.max() >= 0), key[0])
        return owners[self.which]

    def at_sites(self, part: Ints, sites: Table, ignore: bool) -> tuple[Ints, tuple[Ints, Ints]]:
        """After `in_table`: each row's pair of a part and a site or -1, and those pairs."""
        site = sites.find("site", self.table.texts("site"))
        if ignore and (unlisted := (site < 0) & self.table.given("site")).any() and len(sites):
            self._tell_unlisted(sites, np.flatnonzero(unlisted), bool(site.max() >= 0), "site")
        site = site[self.which]
        codes = np.where((part < 0) | (site < 0), -1, part * len(sites) + site)
        pairs, pair = np.unique(np.append(codes, -1), return_inverse=True)
        return pair[:-1] - 1, np.divmod(pairs[1:], max(len(sites), 1))

    def latest_rows(self, times: Ints) -> Ints:
        """For each part, the index of its row with the highest of these."""
        part = distinct(self.table.texts(self.spec.key[0]))[1][self.which]
        order = np.arange(len(part))[:: 1 if times[0] <= times[-1] else -1]
        last = np.full(part.max() + 1, times.min())
        np.maximum.at(last, part, times)
        order = order[(times == last[part])[order]]
        latest = np.zeros(len(last), np.int64)
        latest[part[order]] = order
        return latest

    def _tell_unlisted(self, main: Table, codes: Ints, has_others: bool, column: str) -> None:
        unknown = dict.fromkeys(self.table.texts(column)[codes])
        names = listed([quoted(name) for name in unknown], most=3)
        if not has_others:
            message = (
                f"none of these is in the table {main.name}: {names} here, and such as "
                f"{quoted(main.texts(column)[0])} there. If another column has the same names, "
                f"use --column history.{column}=HEADER."
            )
            self.findings.faults.append(self.table.fault(None, column, message))
            return
        rows = counted(np.bincount(self.which)[codes].sum(), "row")
        message = (
            f"left out {rows}, of {counted(len(unknown), column)} not in {main.name}: {names}."
        )
        self.findings.warn(self.table.fault(None, column, message))


def _key_codes(frame: Frame, key: Sequence[str]) -> Ints:
    columns = [frame.fields[name].position for name in key if name in frame.fields]
    codes = [frame.distinct(position)[1] for position in columns]
    if len(codes) < 2:
        return codes[0] if codes else np.zeros(len(frame.rows), np.int64)
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()
