"""Writing an example in any container, for a user to edit."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT
from optmodels.core.rows import Rows
from optmodels.examples.overwriting import Writer, write_file, write_folder
from optmodels.examples.template import write_template
from optmodels.models.registry import MODELS
from optmodels.reports.writers.csv_file import write_csv
from optmodels.reports.writers.json_file import save_json

Content = Mapping[str, Any]
"""`format`, `settings`, and a list of rows for each table."""


def write_example(
    content: Content, destination: Path, source: Path | None = None, force: bool = False
) -> list[Path]:
    """Write the format that the suffix names, or else a folder of CSV files. Returns the files."""
    suffix = destination.suffix.lower()
    if suffix == "":
        return write_folder(destination, ".csv", partial(_csv_files, content), force)
    if suffix not in (".xlsx", ".json", ".toml"):
        message = "an example has several tables. Write .xlsx, .json or .toml, or name a folder."
        raise InputError([Fault(message, str(destination))])
    write_file(destination, partial(write_problem, content, source=source), force)
    return [destination]


def write_problem(content: Content, path: Path, source: Path | None = None) -> None:
    """Write one file, in the form that its suffix names. A `source` workbook is copied."""
    suffix, tables = path.suffix.lower(), _tables(content)
    if source is not None and suffix == source.suffix == ".xlsx":
        path.write_bytes(source.read_bytes())
    elif suffix == ".xlsx":
        schema = MODELS[content["settings"]["model"]].schema
        write_template(schema, content["settings"], tables, path)
    elif suffix == ".toml":
        path.write_text("\n".join(_toml_lines(content)) + "\n", encoding="utf-8")
    else:
        save_json({**content, **tables}, path)


def _tables(content: Content) -> dict[str, Rows]:
    tables = {name: rows for name, rows in content.items() if isinstance(rows, list | Rows)}
    return {
        name: rows if isinstance(rows, Rows) else Rows.of(rows) for name, rows in tables.items()
    }


def _csv_files(content: Content) -> Iterator[tuple[str, Writer]]:
    settings = {"format": FORMAT, **content["settings"]}
    tables = {"settings": Rows({"setting": list(settings), "value": list(settings.values())})}
    for name, rows in (tables | _tables(content)).items():
        yield f"{name}.csv", partial(write_csv, rows)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name)


def _toml_lines(content: Content) -> Iterator[str]:
    """JSON's strings and numbers are TOML's too."""

    def pairs(row: Mapping[str, Any]) -> list[str]:
        return [
            f"{_key(key)} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in row.items()
            if value is not None
        ]

    yield f"format = {FORMAT}"
    for name, rows in _tables(content).items():
        yield from [
            "",
            f"{_key(name)} = [",
            *(f"  {{{', '.join(pairs(row))}}}," for row in rows),
            "]",
        ]
    yield from ["", "[settings]", *pairs(content["settings"])]
