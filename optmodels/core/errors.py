"""What can go wrong, in words for the user."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from optmodels.core.input_questions import Question


def without_full_path(file: str) -> str:
    """Return only the file's name if its path leads out of the working folder."""
    path = PurePath(file)
    return path.name if path.anchor or ".." in path.parts else file


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input: where it is, and what to do about it."""

    message: str
    file: str | None = None
    table: str | None = None
    """Such as `sheet parts` or `table parts`."""
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        """The text for a result, which may be passed on and so must not show the user's folders."""
        return self._text(self.file and without_full_path(self.file))

    @property
    def with_path(self) -> str:
        """The text for an error message, with the path as the user gave it."""
        return self._text(self.file)

    def _text(self, file: str | None) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f'column "{self.column}"'
        place = ", ".join(filter(None, [file, self.table, row, column]))
        return f"{place}: {self.message}" if place else self.message


class OptmodelsError(Exception):
    """The base of every error that optmodels raises on purpose."""


class InputError(OptmodelsError, ValueError):
    """The input cannot be used.

    `faults` lists everything that is wrong with it, and `questions` what the user has to decide.
    """

    def __init__(self, faults: str | Iterable[Fault], questions: Iterable[Question] = ()) -> None:
        self.faults = (Fault(faults),) if isinstance(faults, str) else tuple(faults)
        self.questions = list(questions)
        lines = [fault.with_path for fault in self.faults]
        super().__init__("\n".join([*lines, *map(str, self.questions)]))


class SolveError(OptmodelsError):
    """No plan was found, though one may exist; or the solver failed."""


class UnreachableError(OptmodelsError):
    """A model's proof that no plan meets a limit, which it names. Users get a result instead."""

    def __init__(self, reason: str, *, supported_targets: Mapping[str, Any] | None = None) -> None:
        super().__init__(reason)
        self.supported_targets = supported_targets
        """Where the history does not support a target, the tightest ones that it does."""


def stored_text(error: BaseException) -> str:
    """An error's message as a result may hold it, without the full paths of the user's files."""
    if isinstance(error, InputError):
        return "\n".join(map(str, [*error.faults, *error.questions]))
    return str(error)
