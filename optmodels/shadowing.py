"""`solvers` and `evaluators` are common words, and a user's own module may hide ours."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("evaluators", "solvers")
_HOME = Path(__file__).resolve().parent.parent


def ensure_own_packages() -> None:
    """The command takes its own packages regardless; a user's program is told of the clash."""
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            continue
        if Path(spec.origin).resolve() == (_HOME / name / "__init__.py").resolve():
            continue
        if not _is_command():
            raise ImportError(
                f'{spec.origin} shadows the package "{name}", which is part of optmodels. '
                "Rename that module, or run from another folder.",
                name=name,
            )
        sys.path.insert(0, str(_HOME))
        try:
            import_module(name)
        finally:
            del sys.path[0]


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module that it was told to run.
        return sys.orig_argv[-len(sys.argv)] in ("optmodels", "-moptmodels")
    return bool(sys.argv) and Path(sys.argv[0]).stem == "optmodels"
