"""What import-linter cannot see of the layout."""

import ast
from collections import Counter
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for package in ("optmodels", "solvers", "evaluators")
    for path in (ROOT / package).rglob("*.py")
}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = nx.DiGraph((name, other) for name, tree in TREES.items() for other in imported(tree))
    assert graph.has_edge("optmodels.plugins", "solvers.portfolio.methods")
    assert list(nx.simple_cycles(graph)) == []


def test_no_two_classes_of_one_package_share_a_name():
    names = Counter(
        (module.rpartition(".")[0], node.name.lstrip("_"))
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
