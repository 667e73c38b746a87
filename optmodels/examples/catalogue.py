"""Where the examples are, and what each is about."""

import json
from pathlib import Path
from typing import Any

from optmodels.core.errors import InputError
from optmodels.core.rows import Rows
from optmodels.models.registry import MODELS

_IN_WHEEL = Path(__file__).parents[1] / "shipped"
_IN_CHECKOUT = Path(__file__).parents[2] / "examples"


def example_paths() -> dict[str, Path]:
    """Each example's file, by name."""
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def shipped() -> Rows:
    """The name, model and description of each example."""
    return Rows.of(
        [
            {"name": name, "model": kind, "description": description}
            for kind, model in MODELS.items()
            for name, description in model.examples.items()
        ]
    )


def document(name: str) -> dict[str, Any]:
    """An example's settings and tables."""
    paths = example_paths()
    if name not in paths:
        raise InputError(f'There is no example "{name}". Choose from {", ".join(paths)}.')
    content: dict[str, Any] = json.loads(paths[name].read_text(encoding="utf-8"))
    return content
