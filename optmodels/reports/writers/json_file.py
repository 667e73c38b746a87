"""Strict JSON, written piece by piece so that a large plan needs little memory."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from optmodels.core.rows import Rows, plain, plain_column

_encode = json.JSONEncoder(allow_nan=False, check_circular=False, default=str).encode
_BATCH = 5000


def write_json(content: Mapping[str, Any], file: TextIO) -> None:
    """Write indented JSON, with each row of a table on a line of its own."""
    file.writelines(_pieces(content, "\n"))
    file.write("\n")


def save_json(content: Mapping[str, Any], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        write_json(content, file)


def _pieces(value: Any, margin: str) -> Iterator[str]:
    inner = margin + " "
    if isinstance(value, Mapping) and value:
        for position, (key, item) in enumerate(value.items()):
            yield f"{',' if position else '{'}{inner}{_encode(str(key))}: "
            yield from _pieces(item, inner)
        yield margin + "}"
    elif isinstance(value, Rows) and value:
        rows, opening = map(_encode, value), "["
        while batch := list(islice(rows, _BATCH)):
            yield opening + inner + f",{inner}".join(batch)
            opening = ","
        yield margin + "]"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping | str):
        for position, item in enumerate(value):
            yield f"{',' if position else '['}{inner}"
            yield from _pieces(item, inner)
        yield margin + "]"
    else:
        yield _encode(plain_column(value) if isinstance(value, np.ndarray) else plain(value))
