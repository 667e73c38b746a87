"""From a folder of CSV files to a written plan, for up to a million parts of the test bed."""

import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import parser, print_table, process_usage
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
    import solvers.portfolio.master.generation  # noqa: F401 (its import is not the master's time)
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


def rows(counts: list[int], threads: list[int]) -> Iterator[list[object]]:
    for count in counts:
        with tempfile.TemporaryDirectory() as name:
            (folder := Path(name, "problem")).mkdir()
            write_problem(folder, count)
            for cores in threads:
                command = [sys.executable, "-c", "from benchmarks.scale import *; timed_command()"]
                command += ["solve", folder, "--threads", cores, "--out", Path(name, "plan.csv")]
                usage = process_usage(command, 2 if count == counts[0] else 1)
                spent = json.loads(usage.stdout.splitlines()[-1])
                rest = f"{(spent['search'] - spent['pricing']) / usage.seconds:.0%}"
                figures = [usage.seconds, spent["pricing"], rest, usage.peak_megabytes]
                yield [count, cores, f"{spent['gap']:.5%}", *figures]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    arguments.add_argument("--threads", type=int, nargs="+", default=[2, 1])
    given = arguments.parse_args()
    headings = ["parts", "threads", "gap", "seconds", "of them pricing", "master and finish"]
    print_table([*headings, "peak MB"], rows(given.parts, given.threads))


if __name__ == "__main__":
    main()
