"""How often another processor gets another purchase list, by imitating one in a second process."""

import json
import os
import subprocess
import sys

import optmodels
from benchmarks.measure import parser, print_table
from optmodels.core.rows import Rows
from optmodels.examples.beds.generating import drawn
from optmodels.examples.catalogue import example_paths

OLD_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}


def stocks(count: int) -> dict[str, list[list[int]]]:
    def stock(problem: object) -> list[int]:
        return [row["stock"] for row in optmodels.solve(problem, threads=1).plan]

    found = {"the examples": list(map(stock, example_paths().values()))}
    for name, decimals in (("test bed", 9), ("test bed, prices in tens", -1)):
        found[name] = []
        for _, content in drawn("fleet", 0, count):
            parts = content["parts"].columns
            content["parts"] = Rows(parts | {"price": parts["price"].round(decimals)})
            found[name].append(stock(content))
    return found


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, default=115, help="problems of the test bed")
    arguments.add_argument("--print", action="store_true", help="print this machine's plans")
    given = arguments.parse_args()
    if given.print:
        print(json.dumps(stocks(given.count)))
        return
    command = [sys.executable, "-m", __spec__.name, "--print", "--count", str(given.count)]
    with subprocess.Popen(command, env=os.environ | OLD_PROCESSOR, stdout=subprocess.PIPE) as other:
        here, there = stocks(given.count), json.load(other.stdout)
    print_table(
        ["problems", "number", "with the same stock"],
        ([name, len(here[name]), sum(map(list.__eq__, here[name], there[name]))] for name in here),
    )


if __name__ == "__main__":
    main()
