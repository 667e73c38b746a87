"""How to read, how to search and with which solver: from a TOML file, from flags, or by default."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import parse_toml
from optmodels.core.kept_answers import KeptAnswers
from optmodels.core.spelling import suggestion
from optmodels.plugins import backend_named
from solvers.backends.lookup import DEFAULT, SolverLike
from solvers.search.terms import DEFAULT_GAP, Deadline, Progress, Search

MOST_THREADS = 1024


def _cores() -> int:
    """Count the cores that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


@dataclass(frozen=True)
class Config:
    """The checked settings of a run, which `configure` builds."""

    method: str | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    threads: int = field(default_factory=_cores)
    scheduler: str | None = None
    pricing: str = Search.pricing
    solver: SolverLike = DEFAULT
    options: Mapping[str, object] = field(default_factory=dict)

    def search(self, report: Callable[[Progress], None] = lambda progress: None) -> Search:
        """Start the clock of a new search. A solver that cannot be used raises `InputError`."""
        backend = backend_named(self.solver, self.options)
        deadline = Deadline(self.time_limit)
        return Search(
            float(self.gap), deadline, report, backend, self.threads, self.scheduler, self.pricing
        )


class _Rule(NamedTuple):
    holds: Callable[[Any], bool]
    wanted: str


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_solver(value: object) -> bool:
    return _is_text(value) or hasattr(value, "solve")


def _between(least: float, most: float, kind: type = Real) -> Callable[[Any], bool]:
    def holds(value: Any) -> bool:
        return not isinstance(value, bool) and isinstance(value, kind) and least <= value <= most  # type: ignore[operator]

    return holds


def _are_options(value: object) -> bool:
    return isinstance(value, Mapping) and not any(isinstance(v, Mapping) for v in value.values())


_RULES = {
    "method": _Rule(_is_text, "a method's name"),
    "gap": _Rule(_between(0, 1), "a share from 0 to 1, such as 0.001 for 0.1%"),
    "time_limit": _Rule(_between(0, math.inf), "a number of seconds, 0 or more"),
    "threads": _Rule(_between(1, MOST_THREADS, Integral), f"a whole number, 1 to {MOST_THREADS}"),
    "scheduler": _Rule(_is_text, 'an address, such as "tcp://127.0.0.1:8786"'),
    "pricing": _Rule(lambda value: value in ("accelerated", "plain"), '"accelerated" or "plain"'),
    "solver": _Rule(_is_solver, 'a solver\'s name, such as "cbc", or a back-end object'),
    "options": _Rule(_are_options, "a table of plain values, with quotes around a name with dots"),
}
_TABLES = {
    "search": {key: key for key in _RULES if key not in ("solver", "options")},
    "solver": {"name": "solver", "options": "options"},
}
"""The field of `Config` that each key of each table sets."""
_ANSWERS = ("set", "columns")
"""The tables of a config that say how to read the problem."""

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None


def configure(config: ConfigSource = None, **flags: Any) -> Config:
    """Merge a config file, or its content, with flags. A flag wins unless it is None.

    Options belong to the solver that the file names, so they lapse if a flag names another.
    """
    file, document = _opened(config)
    given = {name: value for name, value in flags.items() if value is not None}
    faults = [Fault(message, file) for message in _document_faults(document)]
    faults += [Fault(text) for name, value in given.items() for text in _faults(name, name, value)]
    if faults:
        raise InputError(faults)
    values = {
        _TABLES[table][key]: v for table in _TABLES for key, v in document.get(table, {}).items()
    }
    if "solver" in values and given.get("solver", values["solver"]) != values["solver"]:
        values.pop("options", None)
    return Config(**(values | given))


def kept_answers(config: ConfigSource) -> KeptAnswers:
    file, document = _opened(config)
    if faults := [Fault(message, file) for message in _document_faults(document)]:
        raise InputError(faults)
    return KeptAnswers(_flat(document.get("set", {})), _flat(document.get("columns", {})), file)


def with_answers(file: Path | None, answers: KeptAnswers) -> str:
    """Return the config file's text with these answers added, keeping all else and its comments."""
    import tomlkit

    kept = kept_answers(file)
    document: Any = tomlkit.parse(_text(str(file)) if file else "")
    for name, old, new in (
        ("set", kept.changes, answers.changes),
        ("columns", kept.columns, answers.columns),
    ):
        if new and (name not in document or old.keys() != document[name].keys()):
            document.pop(name, None)
            document[name] = {**old}
        for key, value in new.items():
            document[name][key] = value
    return tomlkit.dumps(document)


def _flat(table: Mapping[str, Any], within: str = "") -> dict[str, Any]:
    """Flatten the nested tables that TOML makes of `parts.price`, and join each list to a text."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, f"{within}{key}.")
        else:
            flat[f"{within}{key}"] = (
                "; ".join(map(str, value)) if isinstance(value, list) else value
            )
    return flat


def _opened(config: ConfigSource) -> tuple[str | None, Mapping[str, Any]]:
    if config is None or isinstance(config, Mapping):
        return None, config or {}
    file = os.fspath(config)
    return file, parse_toml(_text(file), file)


def _text(file: str) -> str:
    try:
        return Path(file).read_text(encoding="utf-8-sig")
    except OSError as error:
        message = f"the config cannot be read: {error.strerror}."
    except ValueError as error:
        message = f"this is not TOML in UTF-8: {error}."
    raise InputError([Fault(message, file)])


def _document_faults(document: Mapping[str, Any]) -> Iterator[str]:
    for table, content in document.items():
        if table not in (names := [*_TABLES, *_ANSWERS]):
            yield (
                _home_of(table)
                or f'"{table}" is no table of a config. {suggestion(str(table), names)}'
            )
        elif not isinstance(content, Mapping):
            yield f'"{table}" must be a table: write [{table}], and its keys on the lines below.'
        elif table == "columns":
            wrong = (key for key, header in _flat(content).items() if not isinstance(header, str))
            yield from (f"[columns] {key} must be a header, in quotes." for key in wrong)
        elif table in _TABLES:
            keys = _TABLES[table]
            for key, value in content.items():
                if key in keys:
                    yield from _faults(f"[{table}] {key}", keys[key], value)
                else:
                    yield (
                        _home_of(key)
                        or f'[{table}] has no key "{key}". {suggestion(str(key), keys)}'
                    )


def _home_of(key: str) -> str | None:
    homes = (f'"{key}" belongs under [{table}].' for table in _TABLES if key in _TABLES[table])
    return next(homes, None)


def _faults(label: str, name: str, value: object) -> Iterator[str]:
    if not _RULES[name].holds(value):
        yield f"{label} must be {_RULES[name].wanted}, not {value!r}."
