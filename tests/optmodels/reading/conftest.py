"""Files written from a few lines, and what `check` reads in them."""

import json

import pytest

from optmodels.cli import main


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    """`check --json` of a path, or of text. A refusal is the text of the error."""
    monkeypatch.chdir(tmp_path)

    def run(source, *flags, history=None):
        if isinstance(source, str):
            (tmp_path / "parts.csv").write_text(source, encoding="utf-8")
            source = "parts.csv"
        if isinstance(history, str):
            (tmp_path / "ledger.csv").write_text(history, encoding="utf-8")
            history = "ledger.csv"
        apart = ["--history", str(history)] if history else []
        code = main(["check", str(source), "--json", *apart, *flags])
        out, error = capsys.readouterr()
        assert code in (0, 2), error
        return error if code else json.loads(out)

    return run
