"""What every benchmark needs: timings, peak memory, a prototype to compare with, and a table."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Generic, TypeVar

Value = TypeVar("Value")

OPTMODELS = (sys.executable, "-m", "optmodels")
"""The start of a command line that runs the product."""

# A process inherits the peak memory of the one that starts it, so a small one stands between.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, use = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - started, use.ru_utime + use.ru_stime, use.ru_maxrss, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Timing(Generic[Value]):
    value: Value
    seconds: float
    cpu_seconds: float


@dataclass(frozen=True)
class Usage:
    """Of a whole process."""

    stdout: str
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def best_of(work: Callable[[], Value], repeats: int = 3, *, warm_up: bool = False) -> Timing[Value]:
    """The last value, and the least wall and CPU times. A warm-up run pays for compiling."""
    if warm_up:
        work()
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        value = work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return Timing(value, min(walls), min(cpus))


def process_usage(
    command: Sequence[object], repeats: int = 1, *, env: Mapping[str, str] | None = None
) -> Usage:
    """The least times and the highest peak of a command, which must succeed. `env` is added."""
    runs = [_usage(list(map(str, command)), {**os.environ, **(env or {})}) for _ in range(repeats)]
    return Usage(
        runs[-1].stdout,
        min(run.seconds for run in runs),
        min(run.cpu_seconds for run in runs),
        max(run.peak_megabytes for run in runs),
    )


def _usage(command: list[str], env: Mapping[str, str]) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report")
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(report)]
        done = subprocess.run(launcher + command, env=env, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} exited {done.returncode}:\n{done.stderr}")
        seconds, cpu_seconds, peak = map(float, report.read_text().split())
    return Usage(done.stdout, seconds, cpu_seconds, peak * _BYTES_PER_UNIT / 1e6)


def parser(description: str | None, *folders: str) -> argparse.ArgumentParser:
    """A command line with an optional `--NAME DIR` for each of "prototypes" and "data" asked."""
    arguments = argparse.ArgumentParser(description=description)
    for name in folders:
        arguments.add_argument(f"--{name}", type=_folder, metavar="DIR", help=f"folder of {name}")
    return arguments


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text).resolve()


def prototype(folder: Path, name: str) -> ModuleType:
    """The module `name` of that folder, free to import its neighbours. Nothing is written there."""
    import numba

    if not (folder / f"{name}.py").is_file():
        raise SystemExit(f"{folder} has no {name}.py.")
    before = sys.dont_write_bytecode, numba.config.CACHE_DIR
    sys.dont_write_bytecode = True
    numba.config.CACHE_DIR = str(Path(__file__).with_name("__pycache__") / "prototypes")
    sys.path.insert(0, str(folder))
    try:
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode, numba.config.CACHE_DIR = before


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, row by row as they come. Floats get three digits; format others yourself."""
    print(_line(headings), _line(["---"] * len(headings)), sep="\n", flush=True)
    for row in rows:
        print(_line(map(_cell, row)), flush=True)
    print()


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if value else "0"
    return "" if value is None else str(value)
