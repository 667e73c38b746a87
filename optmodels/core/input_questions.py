"""The questions that are asked where a file can be read in several ways."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

VALUE = "VALUE"
"""Stands in a choice's flags where the user has to put a value of their own."""


class _Record(Mapping[str, Any]):
    """A dataclass whose fields can also be read by key, as in the JSON."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


@dataclass(frozen=True, eq=False)
class Choice(_Record):
    """One way to read the file."""

    answer: str
    flags: list[str]
    """The command-line arguments that give this answer: pairs of `--set` or `--column` and text."""
    needs_value: bool = False
    """The last flag has `VALUE` where the user's value goes."""

    def with_value(self, value: str) -> "Choice":
        *others, last = self.flags
        before, _, after = last.rpartition(VALUE)
        return Choice(f"{self.answer}: {value}", [*others, f"{before}{value}{after}"])


@dataclass(frozen=True, eq=False)
class Question(_Record):
    """A point on which plausible readings of a file give different plans."""

    question: str
    """A sentence that starts with the file, and with the row and column if they are known."""
    choices: list[Choice]
    has_suggestion: bool = True
    """The first choice is safe enough for `--yes` to take it."""

    def __str__(self) -> str:
        lines = [
            f"  {number}. {choice.answer}: {shlex.join(choice.flags)}"
            for number, choice in enumerate(self.choices, 1)
        ]
        return "\n".join([self.question, *lines])


@dataclass(frozen=True, eq=False)
class Assumption(_Record):
    """A question whose suggested answer was taken under `--yes`."""

    question: str
    answer: str
    flags: list[str]
