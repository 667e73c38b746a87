"""One command from start to end: check the destinations, read, solve, write and print."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from evaluators.jit.timing import on_compile
from optmodels.answers import Answer, Experiment
from optmodels.cli.exits import Exit
from optmodels.cli.flags import CompareFlags, RunFlags
from optmodels.cli.interrupts import Interrupts
from optmodels.cli.interview import Interview
from optmodels.cli.progress import Messages
from optmodels.cli.question_list import question_list
from optmodels.cli.streams import quiet_stdout, terminal
from optmodels.config import Config
from optmodels.core.errors import Fault, InputError
from optmodels.core.input_questions import Question
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.saving import MASTER_SUFFIXES, NO_MASTER, check_destinations
from optmodels.reports.writers.terminal import show
from optmodels.studies.experiment.journal import check_journal, discard_if_empty
from optmodels.studies.experiment.running import Design, experiment, problem_names
from optmodels.studies.run import Run
from solvers.search.terms import Progress, Search


def answer(
    flags: RunFlags,
    ask: Callable[[Run], Answer],
    files: Sequence[Path | None] = (),
    searches: bool = False,
) -> None:
    """Run a command on one problem. If it `searches`, a signal ends it with its best so far."""
    config = _checked(flags, [flags.file, *files])
    interview = Interview(flags)

    def work(search: Search, messages: Messages, interrupts: Interrupts) -> Answer:
        problem = interview.load(messages)
        check_destinations(flags.out or [], problem.sources, force=True)  # Only the inputs are new.
        messages.progress(Progress("working"))
        interrupts.deadline = search.deadline if searches else None
        return ask(Run(problem, config, search))

    raise typer.Exit(interview.run(lambda: _show(flags, config, work)))


def answer_without_problem(
    flags: RunFlags, files: Sequence[Path], ask: Callable[[], Answer]
) -> None:
    raise typer.Exit(_show(flags, _checked(flags, files), lambda *_: ask()))


def answer_experiment(
    flags: CompareFlags, files: Sequence[Path], methods: Sequence[str] | None, journal: Path | None
) -> None:
    """Run an experiment. By default its journal lies beside the first `--out` until all is done."""
    if missing := [file for file in files if not file.exists()]:
        raise InputError([Fault("there is no such file or folder.", str(file)) for file in missing])
    each = [flags.one(files[0], solver) for solver in flags.solvers]
    configs = [_checked(one, files) for one in each]
    kept = journal or Path(f"{flags.out[0] if flags.out else 'compare'}.journal")
    check_journal(kept, filter(None, [*files, flags.history, flags.config]))
    loads = {name: flags.one(file, None).load for file, name in problem_names(files).items()}
    design = Design(loads, methods, configs, journal=kept, force=flags.force)
    unanswered: list[Question] = []

    def work(search: Search, messages: Messages, interrupts: Interrupts) -> Answer:
        interrupts.deadline = search.deadline
        try:
            data = experiment(design, search)
        finally:
            if journal is None:
                discard_if_empty(kept)
        unanswered.extend(data.questions)
        return Experiment(**vars(data))

    code = _show(each[0], replace(configs[0], time_limit=None), work)
    if unanswered:
        sys.stderr.write("".join(f"\n{line}" for line in question_list(unanswered)) + "\n")
    if code == Exit.DONE and journal is None:
        kept.unlink(missing_ok=True)
    raise typer.Exit(code)


def _checked(flags: RunFlags, inputs: Sequence[Path | None]) -> Config:
    check_destinations(
        flags.out or [],
        [path for path in (*inputs, flags.history, flags.config) if path],
        flags.force,
    )
    return flags.configured()


def _show(
    flags: RunFlags, config: Config, work: Callable[[Search, Messages, Interrupts], Answer]
) -> Exit:
    with Messages() as messages, quiet_stdout(), on_compile(messages.compiling):
        search = config.search(report=messages.progress)
        with (interrupts := Interrupts(messages.say)).listening():
            shown = work(search, messages, interrupts)
            is_infeasible = shown._proof_of_infeasibility() is not None
            written = _write(shown, flags, search, messages)
            document = shown._document()
            messages.warn(document.warnings)
            if flags.as_json:
                for line in filter(None, [document.opening, *document.assumed]):
                    messages.say(line)
            if is_infeasible and (flags.as_json or not sys.stdout.isatty()):
                messages.say(document.verdict)
    if flags.as_json:
        write_json(shown._content(), sys.stdout)
    else:
        show(document, terminal())
    sys.stdout.flush()
    if written:
        sys.stderr.write(f"Wrote {', '.join(map(str, written))}.\n")
    return interrupts.code or (Exit.INFEASIBLE if is_infeasible else Exit.DONE)


def _write(shown: Answer, flags: RunFlags, search: Search, messages: Messages) -> Sequence[Path]:
    """Write the `--out` files. Without a plan only JSON is written, so no earlier plan is lost."""
    destinations = flags.out or []
    if shown._proof_of_infeasibility():
        kept = [path for path in destinations if path.suffix.lower() != ".json"]
        messages.warn([f"{path} was not written, as there is no plan." for path in kept])
        destinations = [path for path in destinations if path not in kept]
    elif not shown._has_master():
        kept = [path for path in destinations if path.suffix.lower() in MASTER_SUFFIXES]
        if kept and len(kept) < len(destinations):
            messages.warn([f"{path} was not written: {NO_MASTER}" for path in kept])
            destinations = [path for path in destinations if path not in kept]
    if destinations:
        messages.progress(Progress("writing"))
        messages.warn(shown._save(destinations, flags.force, search))
    return destinations
