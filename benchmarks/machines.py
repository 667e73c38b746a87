"""How often another processor gets another purchase list, by imitating one in a second process."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import optmodels
from benchmarks import testbed
from benchmarks.measure import parser, print_table
from optmodels.examples.catalogue import example_paths
from solvers.portfolio.methods import METHODS
from solvers.search.terms import Search

OLD_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}


def stocks(every: int) -> dict[str, list[list[int]]]:
    examples = map(optmodels.solve, example_paths().values())
    found = {"the examples": [[row["stock"] for row in result.plan] for result in examples]}
    for name, decimals in (("test bed", 9), ("test bed, prices in tens", -1)):
        found[name] = []
        for seed, design in list(enumerate(testbed.designs()))[::every]:
            problem = testbed.instance(design, seed)
            whole = testbed.portfolio(replace(problem, price=problem.price.round(decimals)))
            plan = METHODS["column-generation"](whole, Search()).plan
            found[name].append(plan.decision[:, 0].tolist())
    return found


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--every", type=int, default=31, help="take only every so many")
    arguments.add_argument("--print", action="store_true", help="print this machine's plans")
    given = arguments.parse_args()
    if given.print:
        print(json.dumps(stocks(given.every)))
        return
    command = [sys.executable, "-m", __spec__.name, "--print", "--every", str(given.every)]
    with subprocess.Popen(command, env=os.environ | OLD_PROCESSOR, stdout=subprocess.PIPE) as other:
        here, there = stocks(given.every), json.load(other.stdout)
    print_table(
        ["problems", "number", "with the same stock"],
        ([name, len(here[name]), sum(map(list.__eq__, here[name], there[name]))] for name in here),
    )


if __name__ == "__main__":
    main()
