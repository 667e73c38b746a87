"""A damaged file is the user's to mend. A failure of ours or of a library is never blamed on it."""

import random
import zipfile

import pytest
import python_calamine
import xlsxwriter

import optmodels
from optmodels.reading.findings import Findings
from optmodels.reading.sources.containers import open_book
from tests.optmodels.importing.test_saved_forms import write_ods, write_xlsx

GRID = [["part", "price", "lead_time", "demand_rate"], ["a", 7, 1, 1], ["b", "", 2, 2]]
WRITERS = {"xlsx": lambda path, grids: write_xlsx(path, grids, True), "ods": write_ods}


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: change(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.mark.filterwarnings("error")
def test_a_cell_merged_downwards_stands_in_each_of_its_rows(tmp_path):
    with xlsxwriter.Workbook(xlsx := tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B2:B3", 7)
        for row, cells in enumerate(GRID):
            sheet.write_row(row, 0, cells)
    ods = rewritten(
        write_ods(tmp_path / "parts.ods", {"parts": GRID}),
        lambda xml: xml.replace(b'value="7"', b'value="7" table:number-rows-spanned="2"'),
    )
    for path in (xlsx, ods):
        assert optmodels.load(path).tables["parts"].numbers("price").tolist() == [7, 7]


@pytest.mark.parametrize("form", WRITERS)
def test_a_workbook_with_random_damage_is_read_or_refused_as_input(tmp_path, form):
    draw, refusals = random.Random(1), []

    def damaged(data):
        at = draw.randrange(len(data))
        return draw.choice([data[:at], data[:at] + draw.randbytes(1) + data[at + 1 :], *[data] * 6])

    whole = WRITERS[form](path := tmp_path / f"parts.{form}", {"parts": GRID}).read_bytes()
    for turn in range(120):
        path.write_bytes(whole if turn % 2 else damaged(whole))
        try:
            open_book(rewritten(path, damaged) if turn % 2 else path, None, Findings())
        except optmodels.InputError as error:
            refusals.append(str(error))
    assert sum("it is damaged" in refusal for refusal in refusals) > 20


@pytest.mark.parametrize(
    "error", [TypeError, ValueError, KeyError, python_calamine.MergedCellsNotSupported]
)
@pytest.mark.parametrize(
    ("name", "text", "step"),
    [
        ("parts.xlsx", None, "optmodels.reading.sources.workbook._cells"),
        ("parts.xls", "<table><tr><td>a</table>", "optmodels.reading.sources.markup._Grid.add"),
        ("parts.toml", "a = 1", "tomllib.loads"),
        ("parts.json", "{}", "json.loads"),
    ],
)
def test_a_failure_in_reading_a_sound_file_is_not_called_damage(
    tmp_path, monkeypatch, name, text, step, error
):
    def fail(*_, **__):
        raise error("not the file's fault")

    path = tmp_path / name
    path.write_text(text) if text else write_xlsx(path, {"parts": GRID}, False)
    monkeypatch.setattr(step, fail)
    with pytest.raises(error) as raised:
        optmodels.load(path)
    assert raised.type is error


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.json", '{"parts": [', "not valid JSON"),
        ("a.json", '{"a": ' + "1" * 5000 + "}", "not valid JSON"),
        ("a.toml", "a = ", "not valid TOML"),
        ("a.xls", "<Workbook><Worksheet>", "damaged"),
        (
            "a.xls",
            '<Workbook><Worksheet><Table><Row Index="x"/></Table></Worksheet></Workbook>',
            "damaged",
        ),
    ],
    ids=range(5),
)
def test_damaged_text_is_refused(run, tmp_path, name, text, said):
    (tmp_path / name).write_text(text)
    ran = run("check", name)
    assert (ran.code, said in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("cells", "blamed"),
    [
        ({"owned": 1e12}, "owned"),
        ({"min_stock": 3e9}, "min_stock"),
        ({"owned": 1.5e9, "on_order": 1.5e9}, "on_order"),
    ],
)
def test_a_stock_beyond_the_models_range_is_named(depot, cells, blamed):
    with pytest.raises(optmodels.InputError, match=f'row 1, column "{blamed}".*2,000,000,000'):
        optmodels.load(depot(cells))


def test_a_plan_beyond_the_models_range_is_not_cut_down(depot):
    with pytest.raises(optmodels.InputError, match='row 1, column "stock"'):
        optmodels.evaluate(depot({}), [{"part": "P1", "stock": 1e12}])


@pytest.mark.parametrize("measure", ["stock", "buy", "cost"])
def test_a_floor_beyond_the_models_range_is_not_called_infeasible(depot, measure):
    limits = [{"limit": "least", "measure": measure, "at_least": 1e12}]
    with pytest.raises(optmodels.InputError, match='row 1, column "at_least"'):
        optmodels.load(depot({}) | {"limits": limits})
