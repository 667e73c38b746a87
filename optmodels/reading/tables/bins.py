"""A part that stands in several rows, one for each storage location, as one row."""

from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import History, Table
from optmodels.core.schema import Column
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import text_of
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.qualifiers import LOCATION
from optmodels.reading.tables.row_groups import RowGroups, first_rows


@dataclass(frozen=True)
class Bins(RowGroups):
    sharers = "locations"

    @classmethod
    def of(cls, table: Table, frame: Frame, findings: Findings) -> "Bins | None":
        """None if no part stands in two locations."""
        places = [qualifier for qualifier in frame.qualifiers if qualifier.kind == LOCATION]
        names = table.texts(frame.spec.key[0])
        if not places or "owned" not in table.columns or len(set(names)) == len(names):
            return None
        cells = (map(text_of, frame.cells(place.position)) for place in places)
        first = first_rows(names, list(zip(*cells, strict=True)))
        if first is None or len(frame.spec.key) > 1:
            return None
        message = (
            f"rows that differ in {listed([quoted(place.header) for place in places])} were "
            f"taken as one stock, and added up, for "
            f"{counted((np.bincount(first) > 1).sum(), 'part')}."
        )
        findings.warn(frame.sheet.fault(message))
        return cls(table, frame.spec, first)

    def summed(self, history: History) -> History:
        """A history that each of a part's rows repeats counts once."""
        past = np.nan_to_num(history.quantities)
        differs = np.bincount(self.first, (past != past[self.first]).any(axis=1))[self.first] > 0
        is_copy = ~differs & (self.first != np.arange(len(past)))
        return super().summed(
            replace(history, quantities=np.where(is_copy[:, None], np.nan, history.quantities))
        )

    def _combined(self, column: Column, is_blank: Flags, findings: Findings) -> Floats | None:
        if not (column.is_demand or column.name in self._held):
            return None
        values = self.table.numbers(column.name)
        total = np.bincount(self.first, np.nan_to_num(values))[self.first]
        once = values[self._source(~is_blank)]
        if not column.is_demand:
            return np.where(once == once, total, np.nan)
        differs = np.bincount(self.first, ~is_blank & (values != once))[self.first] > 0
        if (rows := ~differs & (total > once)).any():
            message = (
                "the values in a part's rows are the same, and were counted once. If each is its "
                "location's own, give the whole number in one row and 0 in the others."
            )
            findings.warn(self.table.fault(int(rows.argmax()), column.name, message))
        if differs.any():
            message = (
                "the values in a part's rows differ, and were added up. If some rows repeat their "
                "plant's demand, give that in one of them and 0 in the others."
            )
            findings.warn(self.table.fault(int(differs.argmax()), column.name, message))
        return np.where(differs, total, once)
