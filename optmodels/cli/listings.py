"""The commands that compute nothing: `example`, `generate`, `check` and `solvers`."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from optmodels import api
from optmodels.cli.flags import InputFlags
from optmodels.cli.interview import Interview
from optmodels.cli.progress import Messages
from optmodels.cli.streams import quiet_stdout, terminal
from optmodels.config import kept_answers, with_answers
from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT
from optmodels.core.problem import Problem
from optmodels.core.rows import Rows
from optmodels.core.text import counted, heading, listed
from optmodels.core.view import Section
from optmodels.examples import catalogue
from optmodels.models.registry import MODELS
from optmodels.plugins import solver_rows
from optmodels.reading.declarations import COMMON_SETTINGS, settings_of
from optmodels.reports.documents.check import understood
from optmodels.reports.documents.document import Document, assumption_sentences
from optmodels.reports.documents.input_summary import opening_line, part_rows
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.safe_write import check_destination, written_whole
from optmodels.reports.writers.terminal import show
from solvers.search.terms import Progress


def example(name: str | None, destinations: Sequence[Path], force: bool, as_json: bool) -> None:
    if name is None and destinations:
        raise InputError(f"Say which example to write: {', '.join(catalogue.example_paths())}.")
    if name is None:
        rows = catalogue.shipped()
        advice = "Write one with: optmodels example NAME --out NAME.xlsx"
        document = Document("Examples", overview=[_listed(rows)], footer=advice)
        _print(document, {"examples": rows}, as_json)
        return
    content, source = catalogue.document(name), catalogue.example_paths()[name]
    if not destinations and source.suffix == ".json":
        sys.stdout.write(source.read_text(encoding="utf-8"))
    elif not destinations:
        write_json(content, sys.stdout)
    for destination in destinations:
        from optmodels.examples.writing import write_example

        files = write_example(content, destination, source, force)
        if destination.is_dir():
            _warn_of_other_files(files)
        sys.stderr.write(f"Wrote {destination}.\n")


def generate(
    bed: str, folder: Path, seed: int, count: int | None, force: bool, as_json: bool
) -> None:
    with Messages() as messages:
        messages.progress(Progress("writing"))
        files = api.generate(bed, folder, seed=seed, count=count, force=force)
    _warn_of_other_files(files)
    advice = f"Run the methods on them with: optmodels compare {folder}"
    document = Document(f"Wrote {counted(len(files), 'problem')} to {folder}.", footer=advice)
    _print(document, {"bed": bed, "seed": seed, "files": list(map(str, files))}, as_json)


def _warn_of_other_files(written: Sequence[Path]) -> None:
    """Warn of other files in the folder, which `--force` keeps and a later run would read too."""
    folder, suffix = written[0].parent, written[0].suffix
    if others := sorted({*folder.glob(f"[!.]*{suffix}")} - {*written}):
        sys.stderr.write(
            f"Warning: {folder} also holds {listed([path.name for path in others])}. Move out "
            "what should not be read with the new files.\n"
        )


def check(flags: InputFlags, keep: Path | None, force: bool) -> None:
    """Read a problem and show how it was understood; with `keep`, write the answers to that config.

    Answers that the config already has are applied too, so that it holds what was checked.
    """
    if keep and keep.suffix.lower() != ".toml":
        raise InputError([Fault("check writes a config, whose name ends in .toml.", str(keep))])
    if keep and keep.is_file():
        check_destination(keep, filter(None, [flags.file, flags.history]))
        flags = _adding_to(flags, keep, force)
    interview = Interview(flags, keeps_answers=keep is not None)

    def read() -> Problem:
        with Messages() as messages:
            return interview.load(messages)

    problem = interview.run(read)
    model = MODELS[problem.model]
    sections = understood(problem, model.schema, settings_of(model.schema))
    parts = model.inventory(problem)
    opening = opening_line(problem, parts)
    headline = f"{flags.file.name or flags.file} is a problem for the {problem.model} model."
    declared = {column.name for column in (*COMMON_SETTINGS, *model.schema.settings)}
    content = {
        "model": problem.model,
        "read": opening,
        "settings": {n: v for n, v in problem.settings.items() if v is not None or n in declared},
        "rows": {name: len(table) for name, table in problem.tables.items()},
        "columns": {name: table.headers for name, table in problem.tables.items()},
        "parts": part_rows(problem, parts) if flags.as_json else None,
        "movements": [m._asdict() for m in problem.history.movements] if problem.history else [],
        "understood": {section.title: section.rows for section in sections},
        "warnings": problem.warnings,
        "questions": [],
        "assumed": problem.assumed,
    }
    if keep:
        assumed = [flag for assumption in problem.assumed for flag in assumption.flags]
        answers = interview.flags.with_flags(assumed).answers
        with written_whole(keep, problem.sources) as draft:
            draft.write_text(with_answers(flags.config, answers), encoding="utf-8")
    document = Document(
        headline,
        "It has no faults.",
        opening=opening,
        overview=sections,
        assumed=assumption_sentences(problem.assumed),
    )
    _print(document, content, flags.as_json)
    if keep:
        sys.stdout.flush()
        sys.stderr.write(f"Wrote {keep}. Next time, give --config {keep} in place of the flags.\n")


def _adding_to(flags: InputFlags, keep: Path, force: bool) -> InputFlags:
    """The flags with this existing file as their config. Only `force` replaces it instead."""
    advice = "or give --force to replace it."
    if flags.config and flags.config.resolve() != keep.resolve():
        refusal = f"this config exists. Leave out --config to add to it, {advice}"
    else:
        try:
            kept_answers(keep)
        except InputError as error:
            reason = error.faults[0].message
            refusal = f"this file exists, and is no valid config: {reason} Correct it, {advice}"
        else:
            return replace(flags, config=keep)
    if not force:
        raise InputError([Fault(refusal, str(keep))])
    return flags


def solvers(as_json: bool) -> None:
    with quiet_stdout():
        rows = solver_rows()
    advice = "Choose a back end with --solver NAME, and a method with --method NAME."
    _print(Document("Solvers", overview=[_listed(rows)], footer=advice), {"solvers": rows}, as_json)


def _listed(rows: Rows) -> Section:
    return Section("", Rows({heading(name): cells for name, cells in rows.columns.items()}))


def _print(document: Document, content: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        write_json({"format": FORMAT, **content}, sys.stdout)
    else:
        show(document, terminal())
