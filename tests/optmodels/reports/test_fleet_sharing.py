"""A result can be passed on: it gives away no folder, and a spreadsheet computes none of it."""

import csv
import json
import random
import zipfile

import pytest

import optmodels
from optmodels.core.formula_escapes import escaped, may_have_escapes, unescaped
from optmodels.examples.writing import write_example
from solvers.backends.checked import without_folders

NAMES = ["=1+1", "+x", "-x", "@x", '=A1,"b"', "'=1+1", "' =1+1", "-12", "plain"]


def cells_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [cell for row in csv.reader(file) for cell in row]


def formulas_in(path):
    return [cell for cell in cells_of(path) if cell.lstrip()[:1] in tuple("=+-@") and cell != "-12"]


def test_text_stays_text_in_a_csv_and_reads_back(depot, tmp_path):
    problem = depot(*({"part": name, "=2+2": "@SUM(A1)"} for name in NAMES))
    result = optmodels.solve(problem, gap=0.1)
    result.save(plan := tmp_path / "plan.csv")
    assert {"' =1+1", "' =2+2", "' @SUM(A1)", "-12"} <= set(cells_of(plan))
    assert formulas_in(plan) == []
    assert optmodels.evaluate(problem, plan).objective == result.objective
    assert len(optmodels.diff(result, plan).changes) == 0
    assert optmodels.solve(problem, from_=plan, gap=0.1).objective == result.objective
    write_example(problem, folder := tmp_path / "problem")
    assert formulas_in(folder / "parts.csv") == []
    again = optmodels.evaluate(folder, plan).plan
    assert [(row["part"], row["=2+2"]) for row in again] == [(n, "@SUM(A1)") for n in NAMES]


def test_a_csv_without_escapes_keeps_its_names(tmp_path):
    names = ["=1+1", "'=1+1", "'-12", "' x"]
    rows = "".join(f"{name},1,1,1\n" for name in names)
    (path := tmp_path / "parts.csv").write_text(f"part,price,lead_time,demand_rate\n{rows}")
    assert optmodels.load(path).tables["parts"].texts("part").tolist() == names


def test_any_text_is_escaped_so_that_it_reads_back():
    draw = random.Random(0)
    for _ in range(3000):
        text = "".join(draw.choices(["' ", *"' =+-@\t\n1x"], k=draw.randrange(5)))
        [cell] = escaped([text])
        assert not cell.lstrip().startswith(("=", "+", "@", "-x"))
        assert (unescaped(cell) if may_have_escapes(f"a,{cell}") else cell) == text


def test_no_form_of_a_result_holds_a_full_path(tmp_path):
    (folder := tmp_path / "secret client").mkdir()
    (parts := folder / "parts.csv").write_text("part,price,lead_time,demand_rate,Bay\na,1,1,1,x\n")
    (config := folder / "erp.toml").write_text("[set]\nmax_backorders = 0.1\n")
    result = optmodels.solve(parts, config=config)
    assert result.warnings[0].startswith("parts.csv")
    (broken := folder / "broken.csv").write_text("part,price,lead_time,demand_rate\na,-1,1,1\n")
    (folder / "last year").mkdir()
    (twin := folder / "last year" / "broken.csv").write_text("")
    runs = optmodels.compare([parts, broken], "greedy", config=config, threads=1)
    assert [row["problem"] for row in runs.runs] == ["parts.csv", "broken.csv"]
    for name, answer in {"plan": result, "runs": runs}.items():
        answer.save(*(tmp_path / f"{name}.{form}" for form in ("json", "csv", "xlsx")))
    for path in tmp_path.glob("*.*"):
        data = path.read_bytes()
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as archive:
                data = b"".join(map(archive.read, archive.namelist()))
        assert b"secret" not in data, path.name
    with pytest.raises(optmodels.InputError, match="secret client"):
        optmodels.load(broken)
    runs = optmodels.compare([parts, broken, twin], "greedy", config=config, threads=1)
    assert len({row["problem"] for row in runs.runs}) == 3
    assert tmp_path.name not in json.dumps(runs.to_dict())


def test_a_solvers_program_is_named_without_its_folder(depot, tmp_path):
    config = {"solver": {"options": {"log_file": str(tmp_path / "secret" / "highs.log")}}}
    (tmp_path / "secret").mkdir()
    optmodels.evaluate(depot({}), config=config).save(path := tmp_path / "plan.xlsx")
    with zipfile.ZipFile(path) as archive:
        data = b"".join(map(archive.read, archive.namelist()))
    assert b"highs.log" in data
    assert b"secret" not in data


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("cannot execute /home/Ann Lee/bin/cbc, cwd: /home/x", "cannot execute cbc, cwd: x"),
        (r"OSError('C:\\Users\\Ann Lee\\a.lp')", "OSError('a.lp')"),
        ("limits/gap at tcp://host:1/a/b is 3/year", "limits/gap at tcp://host:1/a/b is 3/year"),
    ],
)
def test_another_programs_message_loses_its_folders(message, kept):
    assert without_folders(message) == kept
