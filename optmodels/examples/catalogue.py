"""Where the examples are, and what each is about."""

import json
from pathlib import Path
from typing import Any

from optmodels.core.errors import InputError
from optmodels.core.formats import FORMAT
from optmodels.core.rows import Rows
from optmodels.models.registry import MODELS
from optmodels.reading.findings import Findings
from optmodels.reading.sources.containers import open_book

_IN_WHEEL = Path(__file__).parents[1] / "shipped"
_IN_CHECKOUT = Path(__file__).parents[2] / "examples"


def example_paths() -> dict[str, Path]:
    """Each example's file, by name."""
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    return {path.stem: path for path in sorted([*folder.glob("*.json"), *folder.glob("*.xlsx")])}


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
    if paths[name].suffix == ".xlsx":
        return _of_workbook(paths[name])
    content: dict[str, Any] = json.loads(paths[name].read_text(encoding="utf-8"))
    return content


def _of_workbook(path: Path) -> dict[str, Any]:
    """Read an example workbook with its own headers, which stand below a title and a blank row."""
    content: dict[str, Any] = {"format": FORMAT}
    for sheet in open_book(path, None, Findings()).sheets:
        headers, *rows = [list(map(_plain, cells)) for cells in sheet.cells[2:]]
        table = [dict(zip(headers, row, strict=True)) for row in rows]
        content[sheet.name.lower()] = dict(map(tuple, rows)) if sheet.name == "Settings" else table
    return content


def _plain(cell: object) -> Any:
    return None if cell == "" else int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell
