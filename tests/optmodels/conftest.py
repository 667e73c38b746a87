from typing import NamedTuple

import pytest

from optmodels.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPTMODELS_DEBUG", "1")
    monkeypatch.setenv("COLUMNS", "200")

    def command(*arguments):
        return Ran(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return command


@pytest.fixture
def depot():
    """Make a one-fleet document whose parts differ from a plain one in the given cells."""

    def document(*parts, **settings):
        plain = {"price": 100, "lead_time": 2, "demand_rate": 1.5}
        rows = [{"part": f"P{row}", **plain, **cells} for row, cells in enumerate(parts, 1)]
        return {
            "settings": {"time_unit": "week", "max_backorders": 0.1, **settings},
            "parts": rows,
        }

    return document
