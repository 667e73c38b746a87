"""Every `sh` and `python` block of the manual runs, and every link and column in it is real."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from optmodels.models import MODEL_NAMES, model_named

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(page):
    """With its model's name, so that it runs where that model's kernels are compiled."""
    model = page.stem if page.stem in MODEL_NAMES else "fleet"
    return f"{model.replace('-', '_')}:{page.relative_to(ROOT)}"


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name_of)
def test_the_commands_of_a_page_run_in_order(page, tmp_path):
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text()):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr


def test_the_readme_shows_real_output():
    shown = re.search(r"^```text\n(Buy .*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)[1]
    command = [sys.executable, "-m", "optmodels", "solve", ROOT / "examples/rail.json"]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    # Plans of the same cost may differ in how much of each limit they use.
    used = re.compile(r" +[\d.]+( +[\d.]+) +[\d.]+%")
    assert used.sub(r"\1", printed).startswith(used.sub(r"\1", shown))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_a_models_page_names_every_setting_and_column(model):
    schema, page = model_named(model).schema, (ROOT / f"docs/models/{model}.md").read_text()
    columns = [*schema.settings, *(column for table in schema.tables for column in table.columns)]
    assert [column.name for column in columns if f"`{column.name}`" not in page] == []
