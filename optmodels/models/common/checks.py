"""Faults that several models look for."""

from collections.abc import Iterable, Sequence

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault, InputError
from optmodels.core.problem import Problem, Table


def blank_faults(table: Table, where: Flags, column: str, message: str) -> list[Fault]:
    """Report each marked row, or only the column if the file does not have it."""
    if column in table.headers or not where.any():
        return table.faults(where, column, message)
    return [table.fault(None, column, f"this column is missing: {message}")]


def pin_faults(table: Table) -> list[Fault]:
    """Find each `max_stock` that is below `min_stock` or below the stock owned."""
    most = table.numbers("max_stock")
    crossed = most < table.numbers("min_stock")
    below = "this is below the stock owned, which every plan keeps. To buy none, make them equal."
    return [
        *table.faults(crossed, "max_stock", "this is below min_stock. Change one of them."),
        *table.faults(~crossed & (most < table.numbers("owned")), "max_stock", below),
    ]


def question_of(problem: Problem, questions: Sequence[str]) -> str | None:
    """Return the first of these settings that is given. Each poses another optimisation problem."""
    return next((name for name in questions if problem.settings[name] is not None), None)


def question_faults(problem: Problem, questions: Sequence[str]) -> list[Fault]:
    given = [name for name in questions if problem.settings[name] is not None]
    return [
        problem.setting_fault(name, f"{given[0]} is set too. Keep only one of them.")
        for name in given[1:]
    ]


def require_method(model: str, method: str, known: Iterable[str]) -> None:
    if method not in (known := list(known)):
        raise InputError(f'The {model} model has no method "{method}". Choose {", ".join(known)}.')


def cycle_faults(table: Table, key: str, link: str = "parent") -> list[Fault]:
    """Find the rows that lead back to themselves through `link`, a column that names another
    row."""
    import networkx as nx

    names, parents = table.texts(key), table.find(key, table.texts(link))
    children = np.flatnonzero(table.given(link) & (parents >= 0))
    graph = nx.DiGraph(zip(children.tolist(), parents[children].tolist(), strict=True))
    faults = []
    for cycle in sorted(nx.simple_cycles(graph), key=min):
        first = cycle.index(min(cycle))
        path = " -> ".join(str(names[row]) for row in [*cycle[first:], *cycle[: first + 1]])
        faults.append(table.fault(min(cycle), link, f"these go in a circle: {path}. Break it."))
    return faults


def depot_first(sites: Table) -> Ints:
    """The rows of the depot and then of its bases."""
    return np.argsort(sites.given("parent"), kind="stable")


def orphan_faults(sites: Table) -> list[Fault]:
    """Only the first site without a parent is the depot."""
    if len(depots := np.flatnonzero(~sites.given("parent"))) < 2:
        return []
    orphans, name = np.isin(np.arange(len(sites)), depots[1:]), sites.texts("site")[depots[0]]
    message = f'only the depot, "{name}", has no parent. Give each other site its supplier.'
    return blank_faults(sites, orphans, "parent", message)


def depot_faults(sites: Table) -> list[Fault]:
    """There is one depot, and every other site is a base that it supplies."""
    if not len(sites):
        return []
    if faults := cycle_faults(sites, "site") or orphan_faults(sites):
        return faults
    is_base = sites.given("parent")
    if len(sites) == 1:
        return [sites.fault(0, "parent", "there is no base. Add one, with this site as parent.")]
    parents = sites.find("site", sites.texts("parent"))
    nested = is_base & (parents >= 0) & is_base[parents]
    message = "this parent is a base itself, and the model has two levels. Name the depot."
    return sites.faults(nested, "parent", message)
