"""The wheel, unpacked outside the checkout as a read-only install."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The programs of a new environment with the wheel and the example plug-in in it.

    It borrows the libraries of this one, but not its view of the checkout.
    """
    home = tmp_path_factory.mktemp("install")
    venv.create(home / "env")
    for project in (ROOT, ROOT / "examples/plugin"):
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home]
        subprocess.run(build, cwd=project, check=True, capture_output=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "env/bin/python", "install"]
    subprocess.run([*pip, "-q", "--no-deps", "--no-index", *home.glob("*.whl")], check=True)
    (packages,) = home.glob("env/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    # The owner of a file may write to it anyway, so also block the place for compiled code.
    for folder in [path.parent for path in packages.rglob("__init__.py")]:
        subprocess.run(["rm", "-rf", folder / "__pycache__"], check=True)
        (folder / "__pycache__").touch()
    return home / "env/bin"


@pytest.fixture
def run(installed, tmp_path):
    def command(program, *arguments):
        kept = {name: value for name, value in os.environ.items() if name in ("PATH", "LANG")}
        env = kept | {"HOME": str(installed.parents[1])}
        return subprocess.run(
            [installed / program, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True
        )

    return command


def test_an_example_is_written_and_solved_beside_a_users_own_solvers_module(run, tmp_path):
    (tmp_path / "solvers.py").write_text("raise SystemExit('the wrong solvers')")
    assert "airports" in run("optmodels", "example").stdout
    assert run("optmodels", "example", "mines", "--out", "mines.xlsx").returncode == 0
    first = run("python", "-m", "optmodels", "solve", "mines.xlsx", "--out", "report.html")
    assert "EUR 840,000" in first.stdout
    assert "compiling" in first.stderr
    assert "<script" in (tmp_path / "report.html").read_text()
    again = run("optmodels", "solve", "mines.xlsx", "--json")
    assert json.loads(again.stdout)["objective"] == 840_000
    assert "compiling" not in again.stderr
    assert "shadows" in run("python", "-c", "import optmodels").stderr


def test_the_package_comes_from_the_wheel_and_finds_its_plug_ins(run, installed):
    found = run("python", "-c", "import optmodels; print(optmodels.__file__)").stdout
    assert found.startswith(str(installed.parent))
    listed = run("optmodels", "solvers").stdout
    assert "scipy" in listed
    assert "rising-prices" in listed
