"""Every shipped example reads the same from every container, however it was saved."""

import csv
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pandas
import pytest
import xlsxwriter

import optmodels
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.examples.catalogue import document, example_paths
from optmodels.examples.writing import write_example
from optmodels.models.registry import MODELS

EXAMPLES = [name for name, path in example_paths().items() if path.suffix == ".json"]


def assert_same(found, clean):
    for name, value in clean.settings.items():
        assert found.settings[name] == (pytest.approx(value) if isinstance(value, float) else value)
    for name, table in clean.tables.items():
        for column, values in table.columns.items():
            if values.dtype == object:
                assert list(found.tables[name].columns[column]) == list(values), (name, column)
            else:
                np.testing.assert_allclose(found.tables[name].columns[column], values, 1e-12)
    if clean.history is not None:
        assert list(found.history.periods) == list(clean.history.periods)
        np.testing.assert_array_equal(found.history.quantities, clean.history.quantities)


def grids(name):
    """Each table of an example as a header and rows."""
    content = document(name)
    tables = {"settings": [["setting", "value"], *map(list, content["settings"].items())]}
    for table, rows in content.items():
        if isinstance(rows, list):
            rows = Rows.of(rows)
            tables[table] = [list(rows.columns), *(list(row.values()) for row in rows)]
    return tables


def columns_of(name, table):
    schema = MODELS[document(name)["settings"]["model"]].schema
    return {} if table == "settings" else {c.name: c for c in schema.table(table).columns}


def each_number(write, *kinds):
    def form(grid, columns):
        wanted = [
            head in columns and (not kinds or columns[head].kind in kinds) for head in grid[0]
        ]
        return [grid[0]] + [
            [
                write(v) if w and isinstance(v, int | float) else v
                for v, w in zip(row, wanted, strict=True)
            ]
            for row in grid[1:]
        ]

    return form


def with_total(grid, columns):
    if "price" not in grid[0]:
        return grid
    price = grid[0].index("price")
    total = ["Total", *[None] * (len(grid[0]) - 1)]
    total[price] = sum(row[price] for row in grid[1:])
    return [*grid, total]


def usual_names(grid, columns):
    names = {"part": "Part no.", "price": "Unit cost", "owned": "Qty on hand", "site": "Location"}
    return [[names.get(head, head) for head in grid[0]], *grid[1:]]


def newest_first(grid, columns):
    dated = [place for place, head in enumerate(grid[0]) if head[:2] == "20"]
    order = [place for place in range(len(grid[0])) if place not in dated] + dated[::-1]
    return [[row[place] for place in order] for row in grid]


FORMS = {
    "plain": lambda grid, _: grid,
    "titles": lambda grid, _: [["Export from ERP"], ["Draft, do not circulate"], [], *grid],
    "gaps": lambda grid, _: [line for row in grid for line in ([None, row[0], None, *row[1:]], [])],
    "capitals": lambda grid, _: [[f" {h.upper().replace('_', ' ')} " for h in grid[0]], *grid[1:]],
    "usual names": usual_names,
    "totals": with_total,
    "numbers as text": each_number(repr),
    "money": each_number(lambda value: f"{value:,.2f}", Kind.MONEY),
    "percent": each_number(lambda value: f"{100 * value:g}%", Kind.SHARE),
    "newest first": newest_first,
    "columns reversed": lambda grid, _: [row[::-1] for row in grid],
}


def write_folder(folder, tables, encoding="utf-8", **dialect):
    folder.mkdir()
    for table, grid in tables.items():
        with (folder / f"{table}.csv").open("w", newline="", encoding=encoding) as file:
            csv.writer(file, **dialect).writerows(grid)
    return folder


def write_xlsx(path, tables, as_formulas=False):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Read me").write(0, 0, "Exported on Monday. Ask purchasing.")
        for table, grid in tables.items():
            sheet = book.add_worksheet(table.replace("_", " ").title())
            for row, cells in enumerate(grid):
                for column, cell in enumerate(cells):
                    if as_formulas and isinstance(cell, int | float):
                        sheet.write_formula(row, column, f"={cell}*1", None, cell)
                    else:
                        sheet.write(row, column, cell)
    return path


def write_ods(path, tables):
    def cell(value):
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f' office:value-type="string"><text:p>{escape(value)}</text:p' if value else ""
        return f"<table:table-cell{text}></table:table-cell>"

    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in grid)
        + "</table:table>"
        for name, grid in tables.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content{spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_container_gives_the_same_problem(name, tmp_path):
    clean = optmodels.load(document(name))
    for target in ("problem.json", "problem.toml", "problem.xlsx", "folder"):
        write_example(document(name), tmp_path / target)
        assert_same(optmodels.load(tmp_path / target), clean)
    assert_same(optmodels.load(write_ods(tmp_path / "problem.ods", grids(name))), clean)
    assert_same(optmodels.load(write_xlsx(tmp_path / "sums.xlsx", grids(name), True)), clean)
    frames = {
        k: pandas.DataFrame(v) if isinstance(v, list) else v for k, v in document(name).items()
    }
    assert_same(optmodels.load(frames), clean)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_saved_form_gives_the_same_problem(name, form, tmp_path):
    clean = optmodels.load(document(name))
    tables = {t: FORMS[form](grid, columns_of(name, t)) for t, grid in grids(name).items()}
    assert_same(optmodels.load(write_folder(tmp_path / "folder", tables)), clean)
    assert_same(optmodels.load(write_xlsx(tmp_path / "book.xlsx", tables)), clean)


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), ("|", "utf-8-sig")]
)
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_dialect_with_decimal_commas_gives_the_same_problem(
    name, delimiter, encoding, tmp_path
):
    def continental(cell):
        return repr(cell).replace(".", ",") if isinstance(cell, float) else cell

    tables = {t: [list(map(continental, row)) for row in grid] for t, grid in grids(name).items()}
    folder = write_folder(tmp_path / "folder", tables, encoding, delimiter=delimiter)
    assert_same(optmodels.load(folder), optmodels.load(document(name)))


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_history_is_the_wide_one(order):
    content = document("buses")
    history = [
        {"part": part["part"], "period": period, "quantity": part.pop(period)}
        for part in content["parts"]
        for period in [head for head in part if head[:2] == "20"]
    ]
    long = optmodels.load(content | {"history": history[::order]})
    assert_same(long, optmodels.load(document("buses")))


@pytest.mark.parametrize(
    ("name", "encoding", "is_asked"),
    [
        ("Dämpfer à 5 €", "cp1252", False),
        ("Фильтр", "utf-8", False),
        ("Фильтр", "utf-16", False),
        ("Фильтр", "cp1251", True),
        ("Łożysko", "cp1250", True),
        ("Αντλία", "cp1253", True),
        ("ポンプ", "cp932", True),
    ],
)
def test_a_code_page_that_is_not_western_is_asked_about(read, tmp_path, name, encoding, is_asked):
    file = tmp_path / "list.csv"
    file.write_text(f"Part;Price;TAT (days);Annual usage\n{name};5;30;2", encoding=encoding)
    assert read(file, *[f"encoding={encoding}"] * is_asked)["parts"][0]["part"] == name


def test_sheets_are_asked_about_or_named_by_flag(read, tmp_path):
    head = ["Part", "Price", "TAT (days)", "Stock"]
    tables = {
        "North": [head, ["A", 5, 30, 1]],
        "South": [head, ["A", 5, 30, 7]],
        "Budget": [["Part", "Jan-25", "Feb-25"], ["A", 9, 9]],
        "Actual": [["Part", "Jan-25", "Feb-25"], ["A", 1, 2]],
    }
    book = write_xlsx(tmp_path / "book.xlsx", tables)
    flags = ["--set", "sheet=South", "--set", "history_sheet=Actual"]
    for outcome in (read(book, flags=flags), read(book, *flags[1::2])):
        assert [(part["owned"], part["total_demand"]) for part in outcome["parts"]] == [(7, 3)]
