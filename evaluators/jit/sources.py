"""The source files from which kernels are compiled. Importing this does not load Numba."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("evaluators", "solvers")
"""The packages that have kernels. They import no other package of ours."""

_IMPORT = re.compile(r"^(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)


def _stamp(file: Path) -> tuple[int, int]:
    """When the file was last written, and its size."""
    status = file.stat()
    return status.st_mtime_ns, status.st_size


_FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for package in PACKAGES
    for file in sorted((ROOT / package).rglob("*.py"))
    if file.is_file()
}
_STAMPS_AT_IMPORT = {name: _stamp(file) for name, file in _FILES.items()}
"""The package `evaluators` imports this module first, so no kernel's source has been read yet."""


def kernel_modules() -> list[str]:
    """The names of all modules that define a kernel or a subkernel."""
    return [
        name
        for name, source in _sources().items()
        if "evaluators.jit.decorators" in _imports(source)
    ]


@cache
def compiled_modules() -> frozenset[str]:
    """The modules that can affect compiled code: those with kernels, and all that they import.

    Numba builds callees, constants and the layouts of named tuples into a kernel's machine code,
    whichever file they come from.
    """
    reached: set[str] = set()
    waiting = kernel_modules()
    while waiting:
        name = waiting.pop()
        if name in _sources() and name not in reached:
            reached.add(name)
            waiting += [name.rpartition(".")[0], *_imports(_sources()[name])]
    return frozenset(reached)


@cache
def source_digest() -> str:
    """A hash of all the source code that can affect compiled code."""
    sources = [(name, _sources()[name]) for name in sorted(compiled_modules())]
    return hashlib.sha256(repr(sources).encode()).hexdigest()


def is_covered(module: str) -> bool:
    """Whether `source_digest` describes this module's kernels as this process has imported them.

    It does not once a file has been edited or upgraded while the process runs, as under a notebook.
    """
    try:
        names = compiled_modules()
        return module in names and all(
            _stamp(_FILES[name]) == _STAMPS_AT_IMPORT[name] for name in names
        )
    except OSError:  # A file has been deleted meanwhile.
        return False


@cache
def _sources() -> dict[str, str]:
    """The text of each module, by its name."""
    return {name: file.read_text("utf-8", "backslashreplace") for name, file in _FILES.items()}


def _imports(source: str) -> Iterator[str]:
    """All that the unindented imports name. `from a import b` gives both `a` and `a.b`."""
    for module, package, names in _IMPORT.findall(source):
        yield module or package
        yield from (f"{package}.{name}" for name in re.findall(r"\w+", names))
