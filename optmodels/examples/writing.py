"""Writing an example in any container, for a user to edit."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT
from optmodels.core.rows import Rows
from optmodels.examples.template import write_template
from optmodels.models.registry import MODELS
from optmodels.reports.writers.csv_file import write_csv
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.safe_write import written_whole

Content = Mapping[str, Any]
"""`format`, `settings`, and a list of rows for each table."""


def write_example(content: Content, target: Path, source: Path | None = None) -> None:
    """By the target's suffix; without one, as a folder of CSV files. A workbook is copied."""
    suffix, tables = target.suffix.lower(), _tables(content)
    if suffix == "":
        _write_folder(content, target)
        return
    if suffix not in (".xlsx", ".json", ".toml"):
        message = "an example has several tables. Write .xlsx, .json or .toml, or name a folder."
        raise InputError([Fault(message, str(target))])
    with written_whole(target) as draft:
        if source is not None and suffix == source.suffix == ".xlsx":
            draft.write_bytes(source.read_bytes())
        elif suffix == ".xlsx":
            schema = MODELS[content["settings"]["model"]].schema
            write_template(schema, content["settings"], tables, draft)
        elif suffix == ".toml":
            draft.write_text("\n".join(_toml_lines(content)) + "\n", encoding="utf-8")
        else:
            with draft.open("w", encoding="utf-8") as file:
                write_json({**content, **tables}, file)


def _tables(content: Content) -> dict[str, Rows]:
    tables = {name: rows for name, rows in content.items() if isinstance(rows, list | Rows)}
    return {
        name: rows if isinstance(rows, Rows) else Rows.of(rows) for name, rows in tables.items()
    }


def _write_folder(content: Content, folder: Path) -> None:
    settings = {"format": FORMAT, **content["settings"]}
    tables = {"settings": Rows({"setting": list(settings), "value": list(settings.values())})}
    try:
        folder.mkdir(exist_ok=True)
        if any(folder.glob("*.csv")):
            message = "this folder has CSV files already. Name a new one."
            raise InputError([Fault(message, str(folder))])
    except OSError as error:
        raise InputError([Fault(f"cannot be made: {error.strerror}.", str(folder))]) from error
    with ExitStack() as drafts:
        for name, rows in (tables | _tables(content)).items():
            write_csv(rows, drafts.enter_context(written_whole(folder / f"{name}.csv")))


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
