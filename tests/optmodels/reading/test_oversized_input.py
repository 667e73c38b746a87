"""Small files that would take all the memory are read, or refused with the true cause."""

import zipfile

import pytest
import xlsxwriter

import optmodels

TABLE = [["part", "price", "lead_time", "demand_rate"], ["a", 1, 1, 1]]


def workbook(path, stray):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(TABLE):
            sheet.write_row(row, 0, cells)
        sheet.write(stray, "Source: the stock ledger")
    return path


@pytest.mark.parametrize("stray", ["Z1048576", "XFD10000", "FA40000"])
def test_a_stray_cell_is_named(tmp_path, stray):
    with pytest.raises(optmodels.InputError, match=f"cell {stray} stands far"):
        optmodels.load(workbook(tmp_path / "parts.xlsx", stray))


def test_a_note_at_a_harmless_distance_is_left_out(tmp_path):
    assert len(optmodels.fit(workbook(tmp_path / "parts.xlsx", "A20000")).parts) == 1


def test_a_stray_cell_in_an_open_document_is_named(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t"><table:table table:name="parts">'
        f"<table:table-row>{cell * 9}</table:table-row>"
        '<table:table-row table:number-rows-repeated="999998"><table:table-cell/></table:table-row>'
        f"<table:table-row>{cell}</table:table-row></table:table></office:document-content>"
    )
    with zipfile.ZipFile(path := tmp_path / "parts.ods", "w") as archive:
        archive.writestr("content.xml", content)
    with pytest.raises(optmodels.InputError, match="cell A1000000 stands far"):
        optmodels.load(path)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("key", ["a", '"a b"'])
def test_a_key_with_thousands_of_dots_is_refused(tmp_path, form, key):
    (path := tmp_path / "deep.toml").write_text("\n" + form.format(".".join([key] * 20_000)))
    with pytest.raises(optmodels.InputError, match="row 2: this key has too many dots"):
        optmodels.load(path)
    with pytest.raises(optmodels.InputError, match="too many dots"):
        optmodels.solve({}, config=path)


@pytest.mark.parametrize(
    ("cell", "cause"), [("1" * 200_000, "longer than"), ('"1,', "quotes")], ids=["long", "open"]
)
def test_a_long_cell_is_told_from_an_open_quote(tmp_path, cell, cause):
    (path := tmp_path / "parts.csv").write_text(f"part,price\na,{cell}\n" + "b,1\n" * 50_000)
    with pytest.raises(optmodels.InputError, match=f"row 2: .*{cause}"):
        optmodels.load(path)
