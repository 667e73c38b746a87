"""A test bed, or a sample of it, as problem files."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from optmodels.core.errors import InputError
from optmodels.core.formats import FORMAT
from optmodels.core.text import listed
from optmodels.examples.beds import closed_loop, echelon, fleet, pooling
from optmodels.examples.overwriting import Writer, write_folder
from optmodels.examples.writing import write_problem

BEDS: dict[str, Any] = {
    "fleet": fleet,
    "pooling": pooling,
    "closed-loop": closed_loop,
    "echelon": echelon,
}
MOST_PROBLEMS = 100_000


def drawn(bed: str, seed: int, count: int | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each problem with its name, which holds its number and its factors.

    A problem depends on the seed and on its number, and not on the count. A count below the
    number of combinations takes a random sample of them, and one above goes round again.
    """
    name = str(bed).lower()
    if name not in BEDS:
        raise InputError(f'There is no test bed "{bed}". Choose {listed(list(BEDS), "or")}.')
    factors = BEDS[name].FACTORS
    designs = [dict(zip(factors, levels, strict=True)) for levels in product(*factors.values())]
    count = len(designs) if count is None else count
    for what, value, least, most in (
        ("seed", seed, 0, 2**63 - 1),
        ("count", count, 1, MOST_PROBLEMS),
    ):
        if not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(
                f"The {what} must be a whole number from {least} to {most:,}, not {value!r}."
            )

    def problem(number: int) -> tuple[str, dict[str, Any]]:
        design = designs[number % len(designs)]
        levels = [f"{factor}={level}" for factor, level in design.items() if factor != "draw"]
        content = BEDS[name].problem(np.random.default_rng([number, seed]), **design)
        return ",".join([f"{name}-{number + 1:04}", *levels]), {"format": FORMAT, **content}

    sample = np.random.default_rng(seed).permutation(max(len(designs), count))[:count]
    return map(problem, sorted(sample.tolist()))


def write_bed(bed: str, seed: int, count: int | None, folder: Path, force: bool) -> list[Path]:
    """Write the problems to a folder, which may hold other files but no other problems."""

    def files() -> Iterator[tuple[str, Writer]]:
        problems = drawn(bed, seed, count)
        return ((f"{name}.json", partial(write_problem, content)) for name, content in problems)

    files()  # A wrong bed, seed or count is refused before the folder is made.
    return write_folder(folder, ".json", files, force)
