"""Faults that several models look for."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault, InputError
from optmodels.core.problem import Problem, Table, Texts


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


def cycles(rows: Ints, linked: Ints, names: Texts) -> Iterator[tuple[list[tuple[int, int]], str]]:
    """For each set of rows that lead back to each other, one cycle of links and its message."""
    import networkx as nx

    graph = nx.DiGraph(zip(rows.tolist(), linked.tolist(), strict=True))
    for members in sorted(nx.strongly_connected_components(graph), key=min):
        if len(members) > 1 or graph.has_edge(*members, *members):
            cycle = nx.find_cycle(graph.subgraph(members), min(members))
            path = " -> ".join(map(str, names[[cycle[0][0], *(row for _, row in cycle)]]))
            yield cycle, f"these go in a circle: {path}. Break it."


def cycle_faults(table: Table, key: str, link: str = "parent") -> list[Fault]:
    """Find the rows that lead back to themselves through the column `link`."""
    parents = table.find(key, table.texts(link))
    children = np.flatnonzero(table.given(link) & (parents >= 0))
    found = cycles(children, parents[children], table.texts(key))
    return [table.fault(cycle[0][0], link, message) for cycle, message in found]


def tree_faults(sites: Table) -> list[Fault]:
    """The sites must form a tree. Only the first site without a parent is its depot."""
    depots = np.flatnonzero(~sites.given("parent"))
    if (faults := cycle_faults(sites, "site")) or len(depots) < 2:
        return faults
    orphans, name = np.isin(np.arange(len(sites)), depots[1:]), sites.texts("site")[depots[0]]
    message = f'only the depot, "{name}", has no parent. Give each other site its supplier.'
    return blank_faults(sites, orphans, "parent", message)
