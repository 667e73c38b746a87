"""One command from start to end: check the targets, read, work, write, show."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from evaluators.jit.timing import on_compile
from optmodels.answers import Answer, Presentation
from optmodels.cli.exits import Exit
from optmodels.cli.flags import RunFlags
from optmodels.cli.interrupts import Interrupts
from optmodels.cli.progress import Messages
from optmodels.cli.streams import quiet_stdout, terminal
from optmodels.config import configure
from optmodels.reports.writers.json_file import write_json
from optmodels.reports.writers.saving import check_targets
from optmodels.reports.writers.terminal import show
from optmodels.studies.run import Run
from solvers.search.terms import Progress


def answer(
    flags: RunFlags, ask: Callable[[Run], Answer], plan: Path | None = None, searches: bool = False
) -> None:
    """A signal ends a command that `searches` with what it has so far, and any other at once."""
    targets = flags.out or []
    inputs = [path for path in (flags.file, flags.config, plan) if path]
    check_targets(targets, inputs)
    config = configure(
        flags.config,
        solver=flags.solver,
        gap=flags.gap,
        time_limit=flags.time_limit,
        threads=flags.threads,
        scheduler=flags.scheduler,
    )
    with Messages() as messages, quiet_stdout(), on_compile(messages.compiling):
        search = config.search(report=messages.progress)
        with (interrupts := Interrupts(messages.say)).listening():
            messages.progress(Progress(f"Reading {flags.file.name}"))
            problem = flags.load()
            check_targets(targets, problem.sources)
            messages.warn(problem.warnings)
            messages.progress(Progress("working"))
            interrupts.deadline = search.deadline if searches else None
            shown = Presentation(ask(Run(problem, config, search)), search)
            written = _write(shown, targets, messages)
            document = shown.report.brief()
            messages.warn(document.warnings)
            if shown.is_infeasible and (flags.as_json or not sys.stdout.isatty()):
                messages.say(document.verdict)
    if flags.as_json:
        write_json(shown.content(), sys.stdout)
    else:
        show(document, terminal())
    sys.stdout.flush()
    if written:
        sys.stderr.write(f"Wrote {', '.join(map(str, written))}.\n")
    raise typer.Exit(interrupts.code or (Exit.INFEASIBLE if shown.is_infeasible else Exit.DONE))


def _write(shown: Presentation, targets: Sequence[Path], messages: Messages) -> Sequence[Path]:
    """Without a plan only JSON is written, so that an earlier plan is not lost."""
    if shown.is_infeasible:
        kept = [path for path in targets if path.suffix.lower() != ".json"]
        messages.warn([f"{path} was not written, as there is no plan." for path in kept])
        targets = [path for path in targets if path not in kept]
    if targets:
        messages.progress(Progress("writing"))
        messages.warn(shown.save(targets))
    return targets
