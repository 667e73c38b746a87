"""`optmodels warm-up`, and what a run says and imports as it starts."""

import pkgutil
import subprocess
import sys
from importlib import import_module

from evaluators.jit.cache import read_entry
from evaluators.jit.decorators import KERNELS
from evaluators.jit.timing import STOPWATCH, announce_compile
from optmodels.cli import main
from optmodels.cli.progress import _described
from solvers.search.terms import Progress


def test_warm_up_compiles_every_kernel_that_python_can_call(capfd):
    """Every other test shows that each is called with the signature that is compiled here."""
    assert main(["warm-up"]) == 0
    for package in map(import_module, ("evaluators", "solvers", "optmodels")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name != "optmodels.__main__":
                import_module(module.name)
    kernels = [kernel.function for kernel in KERNELS]
    assert capfd.readouterr().out == f"All {len(kernels)} kernels are compiled.\n"
    assert all(read_entry(f"{kernel.__module__}.{kernel.__name__}") for kernel in kernels)


def test_the_progress_line_says_that_it_compiles_only_while_it_does():
    fitting = Progress("fitting demand")
    with STOPWATCH.running():
        loading = _described(fitting)
        announce_compile()
        compiling = _described(fitting)
    assert (loading, compiling) == ("Fitting demand", "Compiling")
    assert _described(fitting) == "Fitting demand"


def test_pyomo_starts_without_scipys_statistics_and_can_still_use_them():
    script = """
import sys, solvers.portfolio.master.model
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
assert scipy.spatial.distance.cityblock([0, 0], [1, 2]) == 3
"""
    subprocess.run([sys.executable, "-c", script], check=True)
