"""Questions about the input as text, with flags that can be pasted into a shell."""

import re
import shlex
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from optmodels.core.input_questions import VALUE, Question
from optmodels.core.text import listed, printable

_NEEDS_NO_QUOTES = re.compile(r"[\w=./:+-]+")
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!]|\\\\|\\$')
_WIDEST_ALIGNED = 60
"""A longer answer does not push the flags of the other choices to the right."""


def command_line(arguments: Iterable[str]) -> str:
    """Quote arguments so that bash, PowerShell and cmd.exe all read them alike.

    That takes double quotes. An argument that a shell would expand within those gets single
    quotes, which cmd.exe does not know.
    """

    def quoted(argument: str) -> str:
        if _NEEDS_NO_QUOTES.fullmatch(argument):
            return argument
        if _ACTIVE_IN_DOUBLE_QUOTES.search(argument):
            return shlex.quote(argument)
        return f'"{argument}"'

    return " ".join(quoted(printable(argument)) for argument in arguments)


def question_lines(question: Question, number: int, total: int) -> list[str]:
    """The question, then a numbered line for each choice, with the flags in one column."""
    digits = len(str(len(question.choices)))
    labels = [
        f"  {position:>{digits}}. {printable(choice.answer)}"
        + " [suggested]" * (position == 1 and question.has_suggestion)
        for position, choice in enumerate(question.choices, 1)
    ]
    width = max((n for n in map(cell_len, labels) if n <= _WIDEST_ALIGNED), default=0)
    choices = [
        f"{label}{' ' * (width - cell_len(label))}    {command_line(choice.flags)}".rstrip()
        for label, choice in zip(labels, question.choices, strict=True)
    ]
    return [f"Question {number} of {total}: {printable(question.question)}", *choices]


def question_list(questions: Sequence[Question], faults: Sequence[str] = ()) -> list[str]:
    """The lines that list all questions, then any faults, and end with how to go on."""
    lines = []
    for number, question in enumerate(questions, 1):
        lines += [*question_lines(question, number, len(questions)), ""]
    if faults:
        lines += ["The input also has these faults:", *faults, ""]
    return [*lines, _how_to_answer(questions)]


def _how_to_answer(questions: Sequence[Question]) -> str:
    advice = "Run the command again with the flags of your choice" + "s" * (len(questions) > 1)
    if any(choice.needs_value for question in questions for choice in question.choices):
        advice += f" (with your own value in place of {VALUE})"
    unsuggested = [n for n, question in enumerate(questions, 1) if not question.has_suggestion]
    if len(unsuggested) == len(questions):
        advice += ", since --yes has no safe suggestion to take"
    else:
        advice += ", or with --yes to take what is suggested"
        if unsuggested:
            advice += f" for all but question{'s' * (len(unsuggested) > 1)} {listed(unsuggested)}"
    return f'{advice}; add the same to "check --out FILE.toml" to keep the answers for --config.'
