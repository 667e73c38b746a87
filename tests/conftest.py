"""What holds for the whole suite."""

import os
import re
import shutil
import sys

import pytest

_SAME_KERNELS = {
    "pooling": "pooling",
    "closed_loop": "closed_loop",
    "echelon": "echelon",
    "fleet": "fleet|dual_index|lead_time_demand",
}
_checked = set()


@pytest.fixture(scope="session")
def program():
    """Finds an outside program on the PATH, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(autouse=True)
def _kernels_are_called_as_annotated():
    """Or `optmodels warm-up` would compile code that no run uses, and leave out what it does."""
    yield
    for kernel in getattr(sys.modules.get("evaluators.jit.decorators"), "KERNELS", ()):
        for signature in getattr(kernel, "signatures", ()):
            if (kernel, signature) not in _checked:
                from evaluators.jit.signatures import signature_of

                _checked.add((kernel, signature))
                name = f"{kernel.__module__}.{kernel.__name__}"
                assert signature == signature_of(kernel), f"{name}: see jit/signatures.py"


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
