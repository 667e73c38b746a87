"""What holds for the whole suite."""

import functools
import inspect
import os
import re
import shutil
import subprocess
from collections import Counter

import numba
import pytest

from evaluators.jit.compiling import Kernel
from evaluators.jit.decorators import KERNELS
from evaluators.jit.signatures import signature_of
from solvers.search import anytime

_SAME_KERNELS = {
    "pooling": "pooling",
    "closed_loop": "closed_loop",
    "echelon": "echelon",
    "fleet": "fleet|dual_index|lead_time_demand",
}
_CHECKED_CALLS = 5
_signature_of = functools.cache(signature_of)
_FAILED_STEP = re.compile(r".*The plan and its bound hold, but may be weaker")


@pytest.fixture(scope="session")
def program():
    """Finds an outside program on the PATH, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(autouse=True)
def _kernels_are_called_as_annotated(monkeypatch):
    """Or Numba would round a float that is passed for an int, or compile anew in every process.

    Finding the arguments' types is slow, so only each kernel's first calls in a test are checked.
    """
    calls, mismatched = Counter(), set()
    run = Kernel.run

    def check_and_run(kernel, *arguments, **named):
        calls[kernel] += 1
        if calls[kernel] <= _CHECKED_CALLS and kernel in KERNELS:
            given = inspect.signature(kernel.function).bind(*arguments, **named).args
            if tuple(map(numba.typeof, given)) != _signature_of(kernel.function):
                mismatched.add(kernel)
        return run(kernel, *arguments, **named)

    monkeypatch.setattr(Kernel, "run", check_and_run)
    yield
    mismatched |= {kernel for kernel in KERNELS if vars(kernel).pop("for_other_types", None)}
    assert not [kernel.function for kernel in mismatched], "See evaluators/jit/signatures.py."


@pytest.fixture(autouse=True)
def failed_steps(request, monkeypatch):
    """Fail the test if a step of a search fails, although the search goes on without that step.

    This watches the test's own process, and the output that it captures from `subprocess.run`.
    A test that expects a failure takes this fixture as an argument: the list of the warnings.
    """
    failures = []
    describe, run = anytime._setback, subprocess.run

    def describe_and_record(*arguments):
        warnings = describe(*arguments)
        failures.extend(warnings)
        return warnings

    def run_and_record(*arguments, **options):
        done = run(*arguments, **options)
        failures.extend(_FAILED_STEP.findall(f"{done.stdout}\n{done.stderr}"))
        return done

    monkeypatch.setattr(anytime, "_setback", describe_and_record)
    monkeypatch.setattr(subprocess, "run", run_and_record)
    yield failures
    if "failed_steps" not in inspect.signature(request.function).parameters:
        assert not failures, "A step of the search failed."


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A user's machine may lack a solver or a browser. In CI a skipped test has failed."""
    return _strict((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _strict((yield))


def _strict(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A model's tests share a process, which alone compiles its kernels. So do a file's."""
    for item in items:
        name = item.nodeid
        models = (model for model, words in _SAME_KERNELS.items() if re.search(words, name))
        item.add_marker(pytest.mark.xdist_group(next(models, item.path.stem)))
