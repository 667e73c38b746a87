"""Parts that can no longer be bought: those that are `obsolete`, or `superseded_by` another."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault, InputError
from optmodels.core.problem import Problem, Table
from optmodels.core.table_edits import with_cells
from optmodels.core.text import counted, listed, quoted
from optmodels.models.common import columns
from optmodels.models.common.checks import cycle_faults

IGNORE_OBSOLETE = "If obsolete parts are no longer needed, give --set obsolete_demand=ignore."


def successors(parts: Table) -> Ints:
    """For each part, the row at the end of its chain of supersessions; its own if it has none."""
    successor = np.arange(len(parts))
    if not (named := parts.given("superseded_by")).any():
        return successor
    found = parts.find("part", parts.texts("superseded_by")[named])
    successor[named] = np.where(found >= 0, found, successor[named])
    for _ in range(len(parts).bit_length()):  # Each pass doubles the length that is followed.
        successor = successor[successor]
    return successor


def is_superseded(parts: Table) -> Flags:
    """Mark the parts whose `superseded_by` names another part, and not themselves."""
    names_another = parts.texts("superseded_by") != parts.texts("part")
    return np.asarray(parts.given("superseded_by") & names_another)


def is_unneeded(problem: Problem) -> Flags:
    """Mark the obsolete parts whose demand is dropped. A superseded part hands its demand on."""
    parts, is_ignored = problem.tables["parts"], problem.settings["obsolete_demand"] == "ignore"
    return parts.given("obsolete") & ~is_superseded(parts) & is_ignored


def withdrawn(parts: Table) -> dict[str, Flags]:
    """The parts of which nothing is bought, by the column that says so."""
    return {"superseded_by": is_superseded(parts), "obsolete": parts.given("obsolete")}


def is_withdrawn(parts: Table) -> Flags:
    """Mark the parts of which nothing is bought, for either reason."""
    return np.asarray(np.any(list(withdrawn(parts).values()), axis=0))


def withdrawal_faults(parts: Table, stock: Table) -> list[Fault]:
    """Find circles of supersessions, and pins that would buy a withdrawn part.

    `stock` is the table with `owned` and `min_stock`, which may be `parts` itself.
    """
    is_old, faults = is_superseded(parts), []
    if is_old.any():
        faults += cycle_faults(
            with_cells(parts, ~is_old, superseded_by=None), "part", "superseded_by"
        )
    must_buy = stock.numbers("min_stock") > stock.numbers("owned")
    if not must_buy.any():
        return faults
    part = stock.rows_in(parts, "part")
    for marked, state, advice in (
        (is_old, "superseded", "Move it to the part that supersedes this one"),
        (parts.given("obsolete") & ~is_old, "obsolete", "Lower it"),
    ):
        message = (
            f"this is above the stock owned, but the part is {state} and cannot be bought. "
            f"{advice}, or leave it blank."
        )
        faults += stock.faults(must_buy & np.append(marked, False)[part], "min_stock", message)
    return faults


def with_stock_moved(stock: Table, target: Ints) -> Table:
    """Add each row's stock to that of its target row. A row that gives it away loses its pin."""
    gives = target != np.arange(len(stock))
    is_changed = gives | np.isin(np.arange(len(stock)), target[gives])
    totals = {
        column.name: np.bincount(target, np.nan_to_num(stock.numbers(column.name)), len(stock))
        for column in (columns.OWNED, *columns.OWNED_ADJUSTMENTS)
        if stock.given(column.name).any()
    }
    moved = with_cells(stock, is_changed, **{name: its[is_changed] for name, its in totals.items()})
    return with_cells(moved, gives, min_stock=np.nan)


def prepared(
    merged: Callable[[Problem], Problem],
    without_demand: Callable[[Problem, Flags], Problem],
    check: Callable[[Problem], list[Fault]],
    problem: Problem,
) -> Problem:
    """Merge superseded parts into their successors, and drop ignored demand. This is idempotent.

    Raises `InputError` if parts that were sound by themselves have a fault together.
    """
    note = "This counts what the part takes over from those that it supersedes."
    if is_superseded(problem.tables["parts"]).any():
        problem = merged(problem)
        if faults := check(problem):
            raise InputError(replace(fault, message=f"{fault.message} {note}") for fault in faults)
    unneeded = is_unneeded(problem)
    return without_demand(problem, unneeded) if unneeded.any() else problem


def withdrawal_notes(problem: Problem) -> list[str]:
    """Warnings that say why a plan shows other stock or demand than the file."""
    parts, notes = problem.tables["parts"], []
    for marked, note in (
        (is_superseded(parts), "Superseded, with demand and stock counted under the successor"),
        (is_unneeded(problem), "Obsolete, and taken to have no more demand"),
    ):
        if names := parts.texts("part")[marked].tolist():
            shown = listed(list(map(quoted, names)), most=5)
            notes.append(f"{note}: {counted(len(names), 'part')}, {shown}.")
    return notes


def are_obsolete(names: list[str]) -> str:
    """The start of a sentence that gives these parts as the reason why no plan meets a limit."""
    shown = listed(list(map(quoted, names)), most=5)
    subject = f"Parts {shown} are" if len(names) > 1 else f"Part {shown} is"
    return f"{subject} obsolete and cannot be bought"
