"""Every table of a problem as a frame, with each column's meaning settled beside the others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from optmodels.core.errors import Fault
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.schema import Schema
from optmodels.core.spelling import suggestion
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.frames import Frame, frame_of
from optmodels.reading.tables.headings import ChosenHeaders, Heading
from optmodels.reading.tables.own_columns import (
    with_idle_columns_retaken,
    with_own_columns_apart,
    without_second_demand,
)
from optmodels.reading.tables.roles import find_tables
from optmodels.reading.tables.vocabulary import tables_of


@dataclass(frozen=True)
class Framing:
    schema: Schema
    headings: Mapping[str, Heading]
    choices: Mapping[str, tuple[str, Fault]]
    """Each header that the user chose, and where."""
    has_history_file: bool
    decimal_mark: str | None
    findings: Findings

    @classmethod
    def of(
        cls,
        book: Book,
        history: Book | None,
        schema: Schema,
        typed: ChosenHeaders,
        kept: KeptAnswers,
        settings: Mapping[str, Any],
        findings: Findings,
    ) -> "Framing":
        choices = {k: (h, Fault("", kept.file, f"[columns] {k}")) for k, h in kept.columns.items()}
        choices |= {k: (h, Fault("", table=f"--column {k}")) for k, h in typed.items()}
        headers = {key: header for key, (header, _) in choices.items()}
        headings = find_tables(book, history, schema, headers, settings["sheet"], findings)
        return cls(schema, headings, choices, bool(history), settings["decimal_mark"], findings)

    def frames(self, changed: Collection[str], settings: Collection[str]) -> dict[str, Frame]:
        """`changed` are the columns that `--set` fills. A lone history has no main table yet."""
        main, findings, headings = self.schema.main_table, self.findings, dict(self.headings)
        if (
            "history" in headings
            and main in headings
            and headings[main].sheet is headings["history"].sheet
        ):
            del headings[main]
        frames = {
            name: with_own_columns_apart(
                frame_of(heading, findings), changed, self.decimal_mark, findings
            )
            for name, heading in headings.items()
        }
        filled = {name: frame for name, frame in frames.items() if len(frame.rows)}
        given = {
            *changed,
            *settings,
            *filled,
            *(n for frame in filled.values() for n in frame.fields),
        }
        if main in frames:
            frame = without_second_demand(frames[main], given)
            frames[main] = with_idle_columns_retaken(frame, given, findings)
        return frames

    def check_choices(self, frames: Mapping[str, Frame]) -> None:
        names = [column.name for spec in tables_of(self.schema) for column in spec.columns]
        used = {
            n for f in frames.values() for n, field in f.fields.items() if field.meaning.rank < 0
        }
        for key, (header, place) in self.choices.items():
            name = key.rpartition(".")[2]
            if name not in names:
                message = f"this model has no such column. {suggestion(name, dict.fromkeys(names))}"
            elif header and name not in used:
                headers = [text for each in self.headings.values() for text in each.headers if text]
                message = f"no column is headed {quoted(header)}. {suggestion(header, headers)}"
            else:
                continue
            self.findings.faults.append(replace(place, message=message))
