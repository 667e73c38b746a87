"""Every `sh` and `python` block of the manual runs, and every link and column in it is real."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from optmodels.cli import main
from optmodels.config import Config
from optmodels.models.registry import MODELS
from optmodels.reading.declarations import FILE_SETTINGS, HISTORY_SETTINGS, tables_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PLAIN_COMMAND = re.compile(r"^(optmodels [\w ./=%:-]*)$", re.MULTILINE)


def name_of(page):
    """With its model's name, so that it runs where that model's kernels are compiled."""
    model = page.stem if page.stem in MODELS else "fleet"
    return f"{model.replace('-', '_')}:{page.relative_to(ROOT)}"


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name_of)
def test_the_commands_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    """Starting Python takes longer than most commands, so only the README's each get a process."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for language, block in BLOCK.findall(page.read_text()):
        is_split = language == "sh" and page.name != "README.md"
        for code in filter(str.strip, PLAIN_COMMAND.split(block) if is_split else [block]):
            if is_split and PLAIN_COMMAND.fullmatch(code):
                assert main(code.split()[1:]) == 0, code
                continue
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr


def test_the_readme_shows_real_output():
    shown = re.search(r"^```text\n(Read .*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)[1]
    command = [sys.executable, "-m", "optmodels", "solve", ROOT / "examples/rail.json"]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    # Plans of the same cost may differ in how much of each limit they use.
    used = re.compile(r"yes +[\d.]+|are [\d.]+, against a mean of [\d.]+")
    assert used.sub("yes", printed).startswith(used.sub("yes", shown))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def table_rows(page, header):
    """The cells of each row of the table with this header."""
    text = (ROOT / "docs" / page).read_text()
    lines = text.partition(f"\n{header}\n")[2].partition("\n\n")[0].splitlines()[1:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def named(cell):
    """Each name in a cell, with the default that follows it in brackets."""
    pairs = re.findall(r"`(\w+)`(?: \((?:([\d.]+)|[^)]*)\))?", cell)
    return {name: float(default) if default else None for name, default in pairs}


def numeric_defaults(columns):
    return {column.name: None if column.choices else column.default for column in columns}


@pytest.mark.parametrize("model", MODELS)
def test_a_models_table_of_columns_is_its_schema(model):
    shown, table = {}, None
    for first, columns, _ in table_rows(f"models/{model}.md", "| table | column | meaning |"):
        table = first.strip("`") or table
        shown.setdefault(table, {}).update(named(columns))
    specs = tables_of(MODELS[model].schema)
    assert shown == {spec.name: numeric_defaults(spec.columns) for spec in specs}


@pytest.mark.parametrize("model", MODELS)
def test_a_models_table_of_settings_is_its_schema(model):
    settings = {column.name: column for column in MODELS[model].schema.settings}
    shown = {}
    for names, meaning in table_rows(f"models/{model}.md", "| setting | meaning |"):
        shown |= named(names)
        for column in map(settings.get, named(names)):
            assert [choice for choice in column.choices if f"`{choice}`" not in meaning] == []
            defaults = re.findall(r"`([\w-]+)` \(default\)", meaning)
            assert defaults == ([column.default] if column.choices else [])
    assert shown == numeric_defaults(settings.values())


def test_the_readers_settings_are_listed_with_their_choices():
    cells = [setting for _, setting in table_rows("files.md", "| doubt | setting |")]
    shown = {re.match(r"`(\w+)`", cell)[1]: cell for cell in cells}
    columns = (*FILE_SETTINGS, *HISTORY_SETTINGS)
    assert shown.keys() == {column.name for column in columns}
    assert [
        c for column in columns for c in column.choices if f"`{c}`" not in shown[column.name]
    ] == []


def test_the_keys_of_a_config_are_listed():
    rows = table_rows("solvers.md", "| `[search]` | meaning |")
    shown = {name for names, _ in rows for name in named(names)}
    assert shown == vars(Config()).keys() - {"solver", "options"}


def test_every_file_that_the_architecture_names_exists():
    text = (ROOT / "docs/architecture.md").read_text()
    names = set(re.findall(r"`([\w/]+(?:\.py|/))`", text))
    paths = [
        f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}"
        for folder in ("optmodels", "solvers", "evaluators", "tests", "benchmarks")
        for path in [ROOT / folder, *(ROOT / folder).rglob("*")]
    ]
    endings = [f"/{name.replace('NAME', 'fleet')}" for name in names]
    assert len(endings) > 30
    assert [ending for ending in endings if not any(p.endswith(ending) for p in paths)] == []
