"""Compiled kernels and their cache, which must never change an answer."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from evaluators.arrays import Floats
from evaluators.jit import cache, compiling, decorators, sources
from evaluators.jit.references import by_reference
from evaluators.jit.timing import compile_seconds, on_compile

ROOT = Path(__file__).parents[2]
PROGRAM = {
    "evaluators/layout.py": """
from typing import NamedTuple
class Order(NamedTuple):
    units: int
    price: int
""",
    "evaluators/constants.py": "FEE = 1\n",
    "evaluators/callee.py": """
from evaluators import (
    constants,
)
from evaluators.jit.decorators import subkernel
@subkernel
def with_fee(amount):
    return amount + constants.FEE
""",
    "solvers/__init__.py": "",
    "solvers/caller.py": """
from evaluators.callee import with_fee
from evaluators.jit.decorators import kernel
from evaluators.layout import Order
@kernel
def total(order: Order):
    return with_fee(100 * order.units + order.price)
""",
    "solvers/unrelated.py": "",
}
RUN = """
from evaluators.jit.timing import on_compile
from solvers.caller import Order, total
compiled = []
with on_compile(lambda: compiled.append(True)):
    print([total(Order(units=2, price=30)), len(compiled)])
"""
COMPILED, LOADED = 1, 0
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs owners and modes of files")


@pytest.fixture
def program(tmp_path):
    """A copy of `evaluators.jit`, with one small kernel that draws on three other files."""
    (tmp_path / "solvers").mkdir()
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "evaluators/jit", tmp_path / "evaluators/jit", ignore=skipped)
    for name in ("evaluators/__init__.py", "evaluators/exports.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name, text in PROGRAM.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(program, script=RUN):
    """In a fresh process: the kernel's value, and whether it was compiled or loaded."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-B", "-c", script]
    return tuple(json.loads(subprocess.check_output(command, cwd=program, env=environment)))


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_a_change_to_a_layout_a_constant_or_a_callee_in_another_file_is_noticed(program):
    with ThreadPoolExecutor(2) as pool:  # Two processes fill the cache at once.
        assert [value for value, _ in pool.map(run, [program] * 2)] == [231, 231]
    (program / "solvers/unrelated.py").write_text("# No kernel imports this.")
    assert run(program) == (231, LOADED)
    edit(program / "evaluators/layout.py", "units: int\n    price", "price: int\n    units")
    assert run(program) == (231, COMPILED)
    edit(program / "evaluators/constants.py", "1", "5")
    assert run(program) == (235, COMPILED)
    edit(program / "evaluators/callee.py", "amount +", "amount -")
    assert run(program) == (225, COMPILED)


def test_code_that_was_imported_before_an_edit_is_not_cached_as_the_edited_code(program):
    edit_after_import = """
import evaluators.constants, pathlib
pathlib.Path(evaluators.constants.__file__).write_text("FEE = 50")
"""
    assert run(program, edit_after_import + RUN) == (231, COMPILED)
    assert run(program) == (280, COMPILED)


def test_the_hash_covers_every_module_that_a_kernels_module_really_imports():
    script = """
import importlib, json, sys
from evaluators.jit.sources import kernel_modules
list(map(importlib.import_module, kernel_modules()))
print(json.dumps(list(sys.modules)))
"""
    ours = {name for name in run(ROOT, script) if name.startswith((*sources.PACKAGES, "optmodels"))}
    assert "evaluators.dual_index.tables" in ours
    assert ours <= sources.compiled_modules()


def first_of(values: Floats) -> float:
    return values[0]


@pytest.fixture
def locations(tmp_path, monkeypatch):
    """The cache's locations in their order, all empty. This file's kernels are cached there."""
    for name in ("named", "home", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(compiling, "is_covered", lambda module: True)
    found = list(cache._locations())
    assert [location.parent.name for location in found] == ["named", "home", "temporary"]
    return found


def load():
    """Run a kernel as a new process would, and say whether it was compiled or loaded."""
    compiled = []
    with on_compile(lambda: compiled.append(True)):
        assert compiling.Kernel(first_of).run(np.array([7.0])) == 7
    return len(compiled)


def entries(location):
    return list(location.glob("*/*"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-40],
        lambda content: content[:2000] + bytes(500) + content[2500:],
    ],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_entry_is_replaced(locations, damage):
    load()
    (entry,) = entries(locations[0])
    entry.write_bytes(damage(entry.read_bytes()))
    assert (load(), load()) == (COMPILED, LOADED)


def test_an_entry_is_not_valid_under_another_name(locations):
    cache.write_entry("one", {"file": b"code"})
    (entry,) = entries(locations[0])
    shutil.copy(entry, entry.with_name("other"))
    assert (cache.read_entry("one"), cache.read_entry("other")) == ({"file": b"code"}, {})


@pytest.mark.parametrize("blocked", [1, 2])
def test_the_first_location_that_can_be_written_to_serves(locations, blocked):
    """A file stands where the folder would be, which stops even root."""
    for location in locations[:blocked]:
        location.touch()
    assert (load(), load()) == (COMPILED, LOADED)
    assert len(entries(locations[blocked])) == 1


def test_a_kernel_runs_where_nothing_can_be_written(locations, monkeypatch):
    for location in locations:
        location.touch()
    assert (load(), load()) == (COMPILED, COMPILED)
    monkeypatch.setattr(tempfile, "tempdir", str(locations[0]))
    assert load() == COMPILED


def test_a_filled_cache_serves_when_it_is_read_only(locations, monkeypatch):
    def refuse(*_):
        raise PermissionError

    load()
    monkeypatch.setattr(os, "utime", refuse)
    monkeypatch.setattr(cache, "_replace", refuse)
    kernel = compiling.Kernel(first_of)
    kernel.load()
    assert kernel.is_cached
    assert load() == LOADED


@posix_only
def test_what_another_user_could_have_written_is_not_used(locations):
    load()
    (entry,) = entries(locations[0])
    entry.chmod(0o666)
    assert (load(), load()) == (COMPILED, LOADED)
    locations[0].chmod(0o777)
    assert load() == COMPILED
    assert len(entries(locations[1])) == 1
    strangers = os.stat_result((0o100644, 0, 0, 1, os.getuid() + 4321, 0, 0, 0, 0, 0))
    with pytest.raises(PermissionError):
        cache._require_trusted(strangers)


@posix_only
def test_an_entry_is_trusted_whatever_the_umask(locations):
    before = os.umask(0)
    try:
        assert (load(), load()) == (COMPILED, LOADED)
    finally:
        os.umask(before)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba.config, "BOUNDSCHECK", 0),
        (numba.config, "CPU_NAME", "another"),
        (numba.config, "CPU_FEATURES", "+another"),
        (cache.llvm, "get_process_triple", lambda: "another"),
        (sys, "version", "another"),
        *((library, "__version__", "another") for library in (numba, np, cache.llvmlite)),
    ],
)
def test_versions_the_processor_and_settings_name_the_folder(monkeypatch, owner, name, value):
    before = cache.folder_name()
    monkeypatch.setattr(owner, name, value)
    assert cache.folder_name() != before


def test_only_the_folders_that_were_used_last_are_kept(locations):
    old = [locations[0] / f"{number:032x}" for number in range(2 * cache.KEPT_FOLDERS)]
    for age, folder in enumerate([*old, locations[0] / "not ours"]):
        folder.mkdir(mode=0o755, parents=True)
        os.utime(folder, (1e6 - age, 1e6 - age))
    locations[0].chmod(0o755)
    cache.write_entry("kernel", {"file": b"code"})
    kept = {folder.name for folder in old[: cache.KEPT_FOLDERS - 1]}
    assert {path.name for path in locations[0].iterdir()} == kept | {
        cache.folder_name(),
        "not ours",
    }


def test_a_users_own_functions_are_cached_where_the_user_says(locations, monkeypatch):
    """Nor can the user's choice of locators send our kernels to Numba's own cache."""
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator")
        assert (load(), load()) == (COMPILED, LOADED)
        assert numba.config.CACHE_LOCATOR_CLASSES == "InTreeCacheLocator"
    numba.njit(first_of, cache=True)(np.ones(1))
    (index,) = locations[0].parent.rglob("*.nbi")
    assert not index.is_relative_to(locations[0])
    assert list(locations[2].parent.iterdir()) == []


def test_a_strided_array_gets_the_right_answer_and_compiling_is_timed(locations):
    kernel, before = compiling.Kernel(first_of), compile_seconds()
    assert kernel.run(np.arange(5.0)) == 0
    after = compile_seconds()
    assert kernel.run(np.arange(5.0)[::-2]) == 4
    assert before < after == compile_seconds()


class Shelf(NamedTuple):
    stock: Floats


class Store(NamedTuple):
    delivery: float
    shelf: Shelf
    demand: Floats


def test_a_reference_has_the_fields_of_its_tuple_and_shares_its_arrays():
    @decorators.subkernel
    def serve(store):
        store.shelf.stock[0] += store.delivery - store.demand[0]

    store = Store(5.0, Shelf(np.array([10.0])), np.array([3.0]))
    numba.njit(lambda store: serve(by_reference(store)))(store)
    assert store.shelf.stock[0] == 12
