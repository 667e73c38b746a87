"""From a folder of CSV files to a written plan, for up to a million parts of the test bed."""

import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import Usage, parser, print_table, process_usage
from optmodels.core.rows import Rows
from optmodels.examples.beds import fleet
from optmodels.examples.writing import write_example


def write_problem(folder: Path, count: int, groups: int = 20) -> None:
    """With numbers as short as those of a planner's files."""
    content = fleet.problem(np.random.default_rng(0), groups, groups, count // groups)
    for table, column, decimals in (
        ("parts", "price", 2),
        ("demand_states", "rate", 5),
        ("transitions", "rate", 7),
    ):
        columns = content[table].columns
        content[table] = Rows(columns | {column: columns[column].round(decimals)})
    write_example(content, folder)


def timed_command() -> None:
    """Run the command on the arguments, and print where its time went."""
    import solvers.portfolio.master.model  # noqa: F401 (its import is not the master's time)
    from optmodels.cli import main as command
    from solvers.portfolio.methods import METHODS
    from solvers.portfolio.rounds import Rounds
    from solvers.result import Solution

    spent: Counter[str] = Counter()
    found: list[Solution[Any]] = []

    def clocked(work: Callable[..., Any], account: str) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            started = time.perf_counter()
            answer = work(*arguments)
            spent[account] += time.perf_counter() - started
            found.extend([answer] if isinstance(answer, Solution) else [])
            return answer

        return timed

    Rounds.price = clocked(Rounds.price, "pricing")
    METHODS["column-generation"] = clocked(METHODS["column-generation"], "search")
    try:
        command()
    finally:
        print(json.dumps({**spent, "gap": found[-1].gap}))


class Timed(NamedTuple):
    usage: Usage
    spent: dict[str, float]
    other: Usage | None
    """Of the other checkout."""


def timings(count: int, threads: list[int], other: Path | None, repeats: int) -> Iterator[Timed]:
    """For each number of threads; the other checkout only for the first."""
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, "problem")).mkdir()
        write_problem(folder, count)
        for cores in threads:
            solve = ["solve", folder, "--threads", cores, "--out", Path(name, "plan.csv")]
            ours = [sys.executable, "-c", "from benchmarks.scale import *; timed_command()"]
            usage, theirs = process_usage([*ours, *solve], repeats), None
            if other and cores == threads[0]:
                command = [sys.executable, "-P", "-m", "optmodels", *solve]
                theirs = process_usage(command, repeats, env={"PYTHONPATH": str(other)})
            yield Timed(usage, json.loads(usage.stdout.splitlines()[-1]), theirs)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    arguments.add_argument("--threads", type=int, nargs="+", default=[2, 1])
    arguments.add_argument("--against", type=Path, metavar="DIR", help="another checkout to time")
    given, ratios = arguments.parse_args(), []
    if given.against and not (given.against / "optmodels").is_dir():
        arguments.error(f"{given.against} is no checkout of optmodels")

    def rows() -> Iterator[list[object]]:
        for count in given.parts:
            runs = {}
            repeats = 2 if count == given.parts[0] else 1  # The first run may compile.
            found = timings(count, given.threads, given.against, repeats)
            for cores, run in zip(given.threads, found, strict=True):
                usage, spent, _ = runs[cores] = run
                rest = f"{(spent['search'] - spent['pricing']) / usage.seconds:.0%}"
                figures = [usage.seconds, spent["pricing"], rest, usage.peak_megabytes]
                yield [count, cores, f"{spent['gap']:.5%}", *figures]
            usage, spent, other = runs[cores := given.threads[0]]
            share = f"{spent['pricing'] / usage.seconds:.0%}"
            gain = runs[1].usage.seconds / usage.seconds if 1 in runs else None
            theirs = [other.seconds, usage.seconds / other.seconds] if other else [None, None]
            ratios.append([count, cores, share, gain, *theirs])

    headings = ["parts", "threads", "gap", "seconds", "of them pricing", "master and finish"]
    print_table([*headings, "peak MB"], rows())
    headings = ["parts", "threads", "pricing", "times as fast as one thread"]
    print_table([*headings, "the other checkout (s)", "time over the other's"], ratios)


if __name__ == "__main__":
    main()
