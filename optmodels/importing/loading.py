"""Opening a file, and passing over it until every question that has a suggestion is answered."""

import gc
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.core.input_questions import VALUE, Assumption, Question
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.problem import Problem
from optmodels.core.schema import Schema
from optmodels.core.text import quoted
from optmodels.importing.assembly import Assembly
from optmodels.importing.interview import Interview, RestartError, by_setting
from optmodels.importing.settings import start_interview
from optmodels.reading.findings import Findings
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.sheets import Book

_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[a-z][\x80-\x9f¹³¿£¥¯¼¾][a-z]|\ufffd", re.IGNORECASE)
_CODE_PAGES = {
    "cp1251": "Cyrillic",
    "cp1250": "Central European",
    "cp1253": "Greek",
    "cp932": "Japanese",
    "gb18030": "Chinese",
    "cp949": "Korean",
    "cp1252": "Western European",
}


def import_problem(
    source: Any,
    history: Any,
    typed: KeptAnswers,
    kept: KeptAnswers,
    schemas: Mapping[str, Schema],
    check: Callable[[Problem], list[Fault]],
    yes: bool = False,
) -> Problem:
    """Read a problem by the schema of the model that it names.

    A pass ends at the first question that has a suggestion, and the next pass takes that answer.
    So one call finds all questions, and `yes` gives exactly what their suggested flags would.
    `check` finds the faults that no schema can.
    """

    @cache
    def opened(encoding: str | None) -> tuple[Book, Book | None, Findings]:
        book = open_book(source, encoding, findings := Findings())
        return book, None if history is None else open_book(history, encoding, findings), findings

    suggested: list[Question] = []
    while True:
        interview = problem = None
        try:
            with _without_collection():
                encoding = typed.changes.get("encoding", kept.changes.get("encoding"))
                book, past, findings = opened(encoding)
                interview = start_interview(book, typed, kept, schemas, findings.copy())
                for each in filter(None, [book, past]):
                    _ask_encoding(each, interview)
                problem = Assembly(book, past, interview).problem(check)
        except RestartError as restart:
            if restart.question in suggested:  # An earlier answer overrules the suggestion.
                raise InputError([], suggested) from None
            suggested.append(restart.question)
            typed = typed.with_flags(restart.question.choices[0].flags).with_lists_of(kept)
            continue
        except InputError as error:
            unanswered = interview.questions if interview else []
            raise InputError(
                error.faults, [*([] if yes else suggested), *unanswered]
            ) from error.__cause__
        if suggested and not yes:
            raise InputError([], suggested)
        assumed = [
            Assumption(q.question, q.choices[0].answer, q.choices[0].flags) for q in suggested
        ]
        return replace(problem, assumed=tuple(assumed))


def _ask_encoding(book: Book, interview: Interview) -> None:
    """Ask for the encoding if text that is not Unicode looks wrong as Western European."""
    file, data = book.foreign_words or ("", b"")
    if not _NOT_WESTERN.search(data.decode("cp1252", "replace")):
        return
    choices = []
    for name, script in _CODE_PAGES.items():
        with suppress(UnicodeError):
            choices.append(by_setting(f"{script}: {quoted(data.decode(name))}", {"encoding": name}))
    choices.append(by_setting("another", {"encoding": VALUE}))
    place = Fault("this text is not Unicode. Which encoding shows it rightly?", file)
    interview.ask(place, choices, has_suggestion=False)
    interview.stop_if_open()


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would double the time of reading a large file."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
