"""A package's public names load on first use, so that importing one module loads no others."""

from collections.abc import Sequence
from importlib import import_module


def exported(name: str, package: str, public: Sequence[str], homes: Sequence[str]) -> object:
    """Import a public name from the first of the modules `homes` that has it."""
    for home in map(import_module, homes if name in public else ()):
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
