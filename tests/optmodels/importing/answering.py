"""Reading a file as a user does: run, answer a question with its flags, and run again."""

import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout

import pytest

import optmodels
from optmodels.cli import main
from optmodels.core.input_questions import VALUE
from optmodels.core.kept_answers import NO_ANSWERS
from optmodels.models.registry import MODELS
from optmodels.reports.documents.input_summary import part_rows

MOST_RUNS = 60
"""Of one search through the questions."""


def run_command(*arguments):
    """The JSON that a command prints, with its `code` and, as `error`, its standard error."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as error:
        code = main([*map(str, arguments), "--json"])
    assert code in (0, 2), error.getvalue()
    printed = json.loads(out.getvalue() or "{}")
    return {"questions": [], **printed, "code": code, "error": error.getvalue()}


def run_load(source, flags=(), **options):
    """What `check` would give, from `optmodels.load`, which is quicker and has the `problem`."""
    answers = NO_ANSWERS.with_flags(flags)
    try:
        problem = optmodels.load(source, set=answers.changes, columns=answers.columns, **options)
    except optmodels.InputError as error:
        return {"code": 2, "questions": error.questions, "error": str(error)}
    parts = list(part_rows(problem, MODELS[problem.model].inventory(problem)))
    return {"code": 0, "questions": [], "error": "", "parts": parts, "problem": problem}


def paths(run, flags=(), knows=()):
    """Follow the choices of the first question depth first, and yield where each path ends.

    `run` takes flags and gives an outcome, to which the `flags` are added. `knows` has texts such
    as `lead_time_unit=day`: the choices with most of them are tried first, and they fill a choice
    that needs a value. No flag is ever used that a question did not offer.
    """
    waiting = [list(flags)]
    for _ in range(MOST_RUNS):
        if not waiting:
            return
        given = waiting.pop()
        outcome = run(given)
        if not outcome["questions"]:
            yield {**outcome, "flags": given}
            continue
        choices = [_filled(choice, knows) for choice in outcome["questions"][0]["choices"]]
        choices = [choice for choice in choices if choice]
        for choice in choices:
            assert not set(choice[1::2]) <= set(given), f"{given} answers {outcome['error']}"
        choices.sort(key=lambda choice: -_fit(choice, knows))
        waiting += [given + choice for choice in reversed(choices)]


def answered(run, answers, flags=()):
    """The outcome after these answers, of which each must be asked for, and no other."""
    given, used = list(flags), set()
    while (outcome := run(given))["questions"]:
        choices = [_filled(choice, answers) for choice in outcome["questions"][0]["choices"]]
        choices = [choice for choice in choices if choice and set(choice[1::2]) <= set(answers)]
        assert choices, outcome["error"]
        choice = max(choices, key=len)
        assert not used.issuperset(choice[1::2]), f"{given} answers {outcome['error']}"
        given += choice
        used.update(choice[1::2])
    assert used == set(answers), f"Not asked: {set(answers) - used}. {summary(outcome)}"
    return outcome


def _fit(choice, knows):
    """Next to a true answer, a user who knows the file takes "none of these columns"."""
    return sum(1 if text in knows else text.endswith("=") / 4 for text in choice[1::2] if knows)


def _filled(choice, knows):
    """The choice's flags, or None if it needs a value that the user does not know."""
    *others, last = choice["flags"]
    if not choice["needs_value"]:
        return [*others, last]
    pattern = re.escape(last).replace(VALUE, ".+")
    return next(([*others, text] for text in knows if re.fullmatch(pattern, text)), None)


def has_parts(outcome, expected):
    """Whether the file was read, and each part has the values that `expected` lists for it."""
    return (
        outcome["code"] == 0
        and len(outcome["parts"]) == len(expected)
        and all(
            {key: part.get(key) for key in right} == pytest.approx(right)
            for part, right in zip(outcome["parts"], expected, strict=True)
        )
    )


def summary(outcome):
    """For the message of a failed assertion."""
    return outcome["parts"] if outcome["code"] == 0 else outcome["error"]
