"""The kernel cache, seen from fresh processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary

from evaluators.jit import decorators, pipeline

CALLEE = """
from evaluators.jit.decorators import kernel
OFFSET = {offset}

@kernel
def scaled(x: int):
    return {factor} * x
"""
CALLER = """
from callee import OFFSET, scaled
from evaluators.jit.decorators import kernel

@kernel
def total(x: int):
    return scaled(x) + OFFSET
"""
RUN = """
import json
from caller import total
from evaluators.jit.timing import compile_seconds, on_compile

compiled = []
with on_compile(lambda: compiled.append(1)):
    value = total(10)
first = compile_seconds()
total(11)
assert compile_seconds() == first > 0
print(json.dumps([value, len(compiled)]))
"""
AHEAD = """
import json, os, time
from pathlib import Path
from evaluators.jit.ahead import compiling_ahead, expect

with compiling_ahead(cores=2):
    expect("callee", "endless", "caller")
    from caller import scaled, total
    values = [scaled(1), total(10)]
    while not (Path("pid").exists() and Path("pid").read_text()):
        time.sleep(0.01)
print(json.dumps([values, len(scaled.stats.cache_hits), len(total.stats.cache_hits)]))
"""
ENDLESS = """
import os, pathlib, time
pathlib.Path("pid").write_text(str(os.getpid()))
time.sleep(60)
"""
UNWRITABLE = """
import tempfile
def refuse(*_, **__):
    raise PermissionError
tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2, offset=1))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def run(folder, script=RUN, **variables):
    """The kernel's value, and the number of kernels that had to be compiled."""
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(Path(__file__).parents[2])} | variables
    command = [sys.executable, "-B", "-c", script]
    output = subprocess.check_output(command, cwd=folder, env=environment)
    return tuple(json.loads(output))


def test_a_change_in_another_file_is_noticed(folder):
    """Both a changed callee and a changed constant compile the caller again; nothing else does."""
    assert run(folder) == (21, 2)
    assert run(folder, UNWRITABLE + RUN) == (21, 0), "a cache that is read-only still serves"
    (folder / "callee.py").write_text(CALLEE.format(factor=3, offset=1))
    assert run(folder) == (31, 2)
    (folder / "callee.py").write_text(CALLEE.format(factor=3, offset=5))
    assert run(folder)[0] == 35


def test_a_damaged_cache_is_replaced(folder):
    run(folder)
    for file in (folder / "__pycache__").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert run(folder) == (21, 2)
    for file in (folder / "__pycache__").glob("*.nbc"):
        content = file.read_bytes()
        file.write_bytes(content[:512] + bytes(1024) + content[1536:])
    assert run(folder) == (21, 2)
    assert run(folder) == (21, 0)


@pytest.mark.parametrize("name", ["CompileResultCacheImpl", "Cache._index_key"])
def test_a_change_in_numbas_insides_costs_only_the_cache(folder, name):
    rename = f"from numba.core import caching\ndel caching.{name}\n"
    command = [sys.executable, "-B", "-c", f"{rename}from caller import total\nprint(total(10))"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    assert subprocess.check_output(command, cwd=folder, env=environment).strip() == b"21"


@pytest.mark.skipif(sys.platform != "linux", reason="blocks the cache folders that Linux uses")
def test_without_a_writable_install_or_home_only_a_private_temporary_folder_serves(folder):
    """A file stands where each cache folder would be, which stops even root."""
    (folder / "__pycache__").touch()
    blocked = str(folder / "__pycache__" / "home")
    variables = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(folder)}
    assert run(folder, **variables) == (21, 2)
    assert run(folder, **variables) == (21, 0)
    (folder / f"optmodels-{os.getuid()}").chmod(0o777)
    assert run(folder, **variables) == (21, 2)


@pytest.mark.skipif(os.name != "posix", reason="looks for a process with signal 0")
def test_another_process_compiles_what_is_expected_and_ends_with_the_run(folder):
    (folder / "endless.py").write_text(ENDLESS)
    assert run(folder, AHEAD) == ([2, 21], 0, 1)
    with pytest.raises(ProcessLookupError):
        os.kill(int((folder / "pid").read_text()), 0)


@pytest.mark.parametrize("has_numba_changed", [False, True])
def test_a_subkernel_gets_no_machine_code_of_its_own_unless_numba_has_changed(
    monkeypatch, has_numba_changed
):
    monkeypatch.setattr(decorators, "_cached", lambda compiled: compiled)

    @decorators.subkernel
    def larger(values, at):
        return max(values[at], values[at + 1])

    @decorators.subkernel
    def twice(values):
        return 2 * larger(values, 1)

    if has_numba_changed:
        monkeypatch.setattr(pipeline._Library, "__init__", lambda *_: JITCodeLibrary.renamed)
    assert decorators.in_place_kernel(lambda values: twice(values))(np.arange(3.0)) == 4
    (compiled,) = larger.overloads.values()
    assert compiled.library._finalized == has_numba_changed
