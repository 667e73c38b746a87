"""The first and the later `solve` of each example, and the times of `warm-up` and `--help`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import OPTMODELS, print_table, process_usage
from optmodels.examples.catalogue import example_paths

IMPORTS = (sys.executable, "-c", "import pyomo.environ, numba")


def row(name: str, file: Path) -> list[object]:
    with tempfile.TemporaryDirectory() as cache:
        command, empty = [*OPTMODELS, "solve", file], {"NUMBA_CACHE_DIR": cache}
        first, warm = (process_usage(command, runs, env=empty).seconds for runs in (1, 3))
        kernels = len(list(Path(cache).glob("optmodels/*/*")))
    imports = process_usage(IMPORTS, 3).seconds
    return [name, first, warm, first / warm, warm / imports, kernels]


def main() -> None:
    headings = ["example", "first run, s", "warm run, s", "first / warm", "warm / imports"]
    print_table([*headings, "kernels"], (row(*example) for example in example_paths().items()))
    with tempfile.TemporaryDirectory() as cache:
        usage = process_usage([*OPTMODELS, "warm-up"], env={"NUMBA_CACHE_DIR": cache})
    print(f"warm-up: {usage.seconds:.0f} s, and {usage.cpu_seconds:.0f} s of all cores together")
    print(f"--help: {process_usage([*OPTMODELS, '--help'], 3).seconds:.2f} s")


if __name__ == "__main__":
    main()
