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
