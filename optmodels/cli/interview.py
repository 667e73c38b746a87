"""Read a problem, and on a terminal ask the user its questions one by one."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from rich.console import Console
from rich.prompt import Prompt
from rich.text import Text

from optmodels.cli.flags import InputFlags
from optmodels.cli.progress import Messages
from optmodels.cli.question_list import command_line, question_lines
from optmodels.core.errors import Fault, InputError
from optmodels.core.input_questions import VALUE, Choice, Question
from optmodels.core.problem import Problem
from optmodels.core.text import printable
from solvers.search.terms import Progress

_Outcome = TypeVar("_Outcome")
_TRIES_FOR_A_VALUE = 3


class _Reply(NamedTuple):
    question: Question
    choice: Choice
    typed_after: InputError | None = None
    """For a choice with a typed value, the error that held the question. Otherwise None."""


class Interview:
    """Runs a command again after each round of answers, until its problem can be read.

    The questions are asked between two runs. So no progress line or signal handler is active at a
    prompt, and the time limit starts afresh after the last answer.
    """

    def __init__(self, flags: InputFlags, keeps_answers: bool = False) -> None:
        """A command that `keeps_answers` in a config needs no advice on how to keep them."""
        self._given, self._keeps_answers = flags, keeps_answers
        self._replies: list[_Reply] = []
        self._refusals: Counter[str] = Counter()
        self._is_read = False
        self._console = Console(stderr=True, highlight=False, soft_wrap=True)

    @property
    def flags(self) -> InputFlags:
        """The user's flags, with those of the answers so far."""
        return self._given.with_flags(self._answer_flags())

    def load(self, messages: Messages) -> Problem:
        """The command calls this to read its problem."""
        messages.progress(Progress(f"Reading {self._given.file.name}"))
        problem = self.flags.load()
        self._is_read = True
        if self._replies:
            messages.say(self._how_to_repeat())
            if not self._keeps_answers:
                messages.say(self._how_to_keep())
        messages.warn(problem.warnings)
        return problem

    def run(self, command: Callable[[], _Outcome]) -> _Outcome:
        """Return what the command returns, or raise the `InputError` that no answer resolves."""
        can_ask = not self._given.as_json and all(
            stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr)
        )
        while True:
            try:
                return command()
            except InputError as error:
                if self._is_read or not can_ask:
                    raise
                try:
                    self._respond_to(error)
                except (InputError, KeyboardInterrupt):
                    if self._replies:
                        self._say(["", self._how_to_repeat(), ""])
                    raise

    def _respond_to(self, error: InputError) -> None:
        """Ask until an answer may change the later questions, which assume the suggested ones."""
        if refusal := self._faults_in_last_value(error):
            question, _, asked_by = self._replies.pop()
            assert asked_by is not None
            self._refusals[question.question] += 1
            if self._refusals[question.question] == _TRIES_FOR_A_VALUE:
                raise error
            self._say([fault.with_path for fault in refusal])
            error = asked_by
        elif any(map(self._was_answered, error.questions)):
            self._say(["", "A question has come back although it was answered."])
            raise error
        pending = [
            question
            for question in error.questions
            if not ((self._given.yes and question.has_suggestion) or self._was_answered(question))
        ]
        if not pending:
            raise error
        total = len(self._replies) + len(pending)
        for position, question in enumerate(pending):
            try:
                reply = self._ask(question, total, error)
            except EOFError:
                self._say([""])
                raise InputError(error.faults, pending[position:]) from None
            except KeyboardInterrupt:
                self._say([""])
                raise
            self._replies.append(reply)
            if not (question.has_suggestion and reply.choice is question.choices[0]):
                return

    def _ask(self, question: Question, total: int, error: InputError) -> _Reply:
        title, *choices = question_lines(question, len(self._replies) + 1, total)
        self._console.print(Text(f"\n{title}", "bold"), soft_wrap=False)
        self._say(choices)
        numbers = [str(number) for number in range(1, len(choices) + 1)]
        prompt = Prompt("Your choice", console=self._console, choices=numbers)
        if question.has_suggestion:
            number = prompt(default="1")
        else:
            number = "1" if question.choices[0].needs_value and len(choices) == 1 else prompt()
        choice = question.choices[int(number) - 1]
        if not choice.needs_value:
            return _Reply(question, choice)
        value = ""
        while not value:
            value = Prompt.ask(f"Your {VALUE}", console=self._console)
        return _Reply(question, choice.with_value(value), error)

    def _faults_in_last_value(self, error: InputError) -> list[Fault]:
        """The new faults that name the setting or column for which a value was just typed."""
        if not self._replies or (before := self._replies[-1].typed_after) is None:
            return []
        name = self._replies[-1].choice.flags[-1].partition("=")[0].rpartition(".")[2]
        return [f for f in error.faults if f not in before.faults and name in f.with_path]

    def _was_answered(self, question: Question) -> bool:
        """A question is known by its choices' flags, as an answer may change its wording."""
        offered = [choice.flags for choice in question.choices]
        return any(offered == [c.flags for c in reply.question.choices] for reply in self._replies)

    def _answer_flags(self) -> list[str]:
        return [flag for reply in self._replies for flag in reply.choice.flags]

    def _how_to_repeat(self) -> str:
        return f"To give these answers again, add: {command_line(self._answer_flags())}"

    def _how_to_keep(self) -> str:
        flags = self.flags
        config = flags.config or Path(f"{flags.file.resolve().stem}-answers.toml")
        check = ["optmodels", "check", str(flags.file), *flags.answer_flags]
        check += ["--history", str(flags.history)] if flags.history else []
        check += ["--yes"] * flags.yes + ["--out", str(config)]
        return f"To keep them for --config, run: {command_line(check)}"

    def _say(self, lines: Sequence[str]) -> None:
        for line in lines:
            self._console.print(Text(printable(line)))
