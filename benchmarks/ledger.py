"""Reading a stock ledger, beside the time that Python's `csv` module takes to split it.

python -m benchmarks.ledger [--rows N]
"""

import csv
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import parser, print_table, process_usage

PARTS, DAYS = 20_000, 3 * 365
SIGNS = {261: -1, 201: -1, 262: 1, 101: 1, 311: -1}
SHARES = (0.55, 0.15, 0.02, 0.18, 0.10)
HEADER = "Material;Plant;Storage Location;Movement Type;Material Document;Posting Date;Quantity;BUn"
FORMS = {"plain": (False, ""), "with the time of day": (True, ""), "with quotes": (False, '"')}

_TIMED = """
import sys, time
{setup}
started, cpu_started = time.perf_counter(), time.process_time()
{work}
print(time.perf_counter() - started, time.process_time() - cpu_started, found)
"""
_OPENED = "csv.reader(open(sys.argv[2], newline=''), delimiter=';')"
READERS = {
    "`csv`": ("import csv", f"found = sum(1 for _ in {_OPENED})"),
    "`load`": (
        "import optmodels; load = optmodels.load",
        "problem = load(sys.argv[1], history=sys.argv[2], set={'history_period': 'month'})\n"
        "found = int(problem.history.quantities.sum())",
    ),
}


def write_exports(folder: Path, rows: int, with_times: bool, quote: str) -> tuple[Path, Path]:
    """A parts list, and a ledger with padded numbers, dotted dates and a trailing minus."""
    random = np.random.default_rng(1)
    parts, ledger = folder / "parts.csv", folder / "ledger.csv"
    with parts.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Material", "Standard price", "Lead time (days)", "Stock"])
        writer.writerows([4_100_000 + n, 10 + n % 900, 7 + n % 80, n % 7] for n in range(PARTS))
    days = [f"{date(2023, 1, 1) + timedelta(day):%d.%m.%Y}" for day in range(DAYS)]
    columns = (
        random.integers(PARTS, size=rows),
        random.choice(list(SIGNS), rows, p=SHARES),
        np.sort(random.integers(DAYS * 86_400, size=rows)),
        random.geometric(0.3, rows),
    )
    with ledger.open("w", newline="") as file:
        file.write(f"{HEADER}\n")
        for row, (part, kind, moment, count) in enumerate(
            zip(*(c.tolist() for c in columns), strict=True)
        ):
            day, second = divmod(moment, 86_400)
            when = days[day] + f" {timedelta(seconds=second)}" * with_times
            file.write(
                f"{quote}{4_100_000 + part:018}{quote};1000;{part % 9:04};{kind};"
                f"{4_900_000_000 + row};{when};{count}{'-' * (SIGNS[kind] < 0)};PC\n"
            )
    return parts, ledger


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--rows", type=int, default=2_000_000)
    rows, table = arguments.parse_args().rows, []
    for name, form in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            files = write_exports(Path(folder), rows, *form)
            codes = [_TIMED.format(setup=setup, work=work) for setup, work in READERS.values()]
            turns = [
                [process_usage([sys.executable, "-c", c, *files]) for c in codes] for _ in range(3)
            ]
        times = np.array([[run.stdout.split()[:2] for run in turn] for turn in turns], float)
        (theirs, their_cpu), (ours, our_cpu) = times.min(axis=0).tolist()
        peak = max(turn[1].peak_megabytes for turn in turns)
        table.append([name, theirs, ours, ours / theirs, our_cpu / their_cpu, peak])
    seconds = [f"{name} (s)" for name in READERS]
    print_table(["ledger", *seconds, "ratio", "ratio of CPU time", "peak MB"], table)


if __name__ == "__main__":
    main()
