"""Files written from a few lines, and what is read in them."""

from functools import partial

import pytest

from tests.optmodels.importing.answering import answered, run_command, run_load


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Save text under a name in the working folder, which is new. Anything else is passed on."""
    monkeypatch.chdir(tmp_path)

    def save(name, source):
        if not isinstance(source, str):
            return source
        (tmp_path / name).write_text(source, encoding="utf-8")
        return name

    return save


@pytest.fixture
def check(saved):
    """`check --json` of a path, or of text, after the `answers`. A stop is the error's text."""

    def run(source, *flags, history=None, answers=None):
        apart = ["--history", saved("ledger.csv", history)] if history else []
        command = ["check", saved("parts.csv", source), *apart]
        if answers is None:
            outcome = run_command(*command, *flags)
        else:
            outcome = answered(lambda given: run_command(*command, *given), answers, flags)
        return outcome["error"] if outcome["code"] else outcome

    return run


@pytest.fixture
def read(saved):
    """Load a path or text, which must ask for just these answers. Give the `run_load` outcome."""

    def run(source, *answers, flags=(), history=None):
        load = partial(run_load, saved("parts.csv", source), history=saved("ledger.csv", history))
        outcome = answered(load, answers, flags)
        assert outcome["code"] == 0, outcome["error"]
        return outcome

    return run
