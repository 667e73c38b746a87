"""What compiling adds to the first `solve` of each example, and the time of `--help`."""

import tempfile
from pathlib import Path

from benchmarks.measure import OPTMODELS, print_table, process_usage
from optmodels.examples.catalogue import example_paths


def row(name: str, file: Path) -> list[object]:
    with tempfile.TemporaryDirectory() as cache:
        command, empty = [*OPTMODELS, "solve", file], {"NUMBA_CACHE_DIR": cache}
        first, later = (process_usage(command, env=empty).seconds for _ in range(2))
        return [name, first, later, first - later, len(list(Path(cache).rglob("*.nbi")))]


def main() -> None:
    headings = ["example", "first run, s", "later runs, s", "compiling, s", "kernels"]
    print_table(headings, (row(*example) for example in example_paths().items()))
    print(f"--help: {process_usage([*OPTMODELS, '--help'], 3).seconds:.2f} s")


if __name__ == "__main__":
    main()
