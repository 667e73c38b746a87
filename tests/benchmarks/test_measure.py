import sys

import pytest

from benchmarks import measure


def test_peak_memory_is_the_commands_own():
    """A command's peak counts what it allocates, and nothing of the larger process that asks."""
    small = measure.process_usage([sys.executable, "-S", "-c", "print('done')"])
    large = measure.process_usage([sys.executable, "-S", "-c", "block = b'x' * 100_000_000"])
    assert small.stdout == "done\n"
    assert small.peak_megabytes < 30
    assert large.peak_megabytes - small.peak_megabytes == pytest.approx(100, abs=5)


def test_a_failed_command_gives_no_figure():
    """Its exit code and its complaint are passed on."""
    with pytest.raises(RuntimeError, match="exited 1:\nbroken"):
        measure.process_usage([sys.executable, "-c", "raise SystemExit('broken')"])


def test_tables_are_markdown(capsys):
    """Floats keep three digits, and large numbers are grouped."""
    measure.print_table(["parts", "seconds", "proven"], [(10000, 0.5, True), ("a", 1234.5, None)])
    assert capsys.readouterr().out.splitlines()[:4] == [
        "| parts | seconds | proven |",
        "| --- | --- | --- |",
        "| 10,000 | 0.500 | yes |",
        "| a | 1,234 |  |",
    ]
