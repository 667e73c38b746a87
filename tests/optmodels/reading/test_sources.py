"""From bytes to cells, checked against Python's `csv` module, its codecs and NumPy's indexing."""

import csv
import datetime
import io
import zipfile

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import optmodels
from optmodels.reading.findings import Findings
from optmodels.reading.sources import arrow_cells, delimited
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.decoding import decoded
from optmodels.reading.sources.sheets import ColumnStore, Sheet, cells_of

seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)
CELLS = ["a", "", " a", "1", "NA", "b c", 'd"', '"', "e;f", "g\nh", "é日", "c" * 70]


def read(text, findings=None):
    return delimited.read_delimited(text, "", "a.csv", findings or Findings())


@seeded
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=6)),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(";,\t|"),
)
def test_ragged_text_is_split_as_the_csv_module_wrote_it(rows, end, quoting, separator):
    rows, text = [["Title"], *[["w", "x", "y", "z"]] * 3, *rows], io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    sheet = read(f"sep={separator}\r\n{text.getvalue()}".replace("\r\n", end))
    width = max(map(len, rows))
    assert sheet.cells.tolist() == [row + [""] * (width - len(row)) for row in [[], *rows]]
    assert all(own == len(row) for own, row in zip(sheet.widths[1:], rows, strict=True) if row)


@pytest.mark.parametrize("block", range(30, 40))
def test_rows_keep_their_places_across_the_readers_blocks(monkeypatch, block):
    monkeypatch.setattr(arrow_cells, "_BLOCK_BYTES", block)
    lines = [f"{n};a;b" if n % 7 else ["", f"{n}", f'{n};"c\nd";e;f'][n % 3] for n in range(1, 99)]
    text = "\r\n".join(lines)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=";")
    assert read(text).cells.tolist() == [row + [""] * (4 - len(row)) for row in rows]
    with pytest.raises(optmodels.InputError, match="a row is longer than"):
        read(f"{text}\n{'x' * 200}\n")


@pytest.mark.parametrize("separator", ";,\t|")
def test_the_separator_is_found_under_a_title_and_beside_quoted_ones(separator):
    rows, text = [["part", "note", "price"], ["a", "x, y; z", "1,5"], ["b", "|\t", "2,5"]], ""
    for row in rows:
        text += separator.join(f'"{cell}"' for cell in row) + "\n"
    assert read(f"Stock, as of May; all sites\n\n{text}").cells[2:].tolist() == rows


@pytest.mark.parametrize(
    ("lines", "notes", "warning"),
    [
        ('a,3" pipe,1\nb,4" pipe,2', ['3" pipe', '4" pipe'], None),
        ('a, "x, y" ,1\nb, "z",2', ["x, y", "z"], None),
        ('a,"x\ny",1\nb,"Y" strainer,2', ["x\ny", '"Y" strainer'], "as text in row 3."),
        ('a,"12" pipe",1\nb,z,2', ['12" pipe', "z"], "as text in row 2."),
        ('a,"open,1\nb,"z",2', ['"open', "z"], "as text in row 2."),
        ('a,"open,1\nb,z,2\nc,3",3', ["open,1\nb,z,2\nc,3"], "in row 2, lines between"),
        ('a,",1\nb,",2', ['"', '"'], "as text in row 2"),
        ('a,"Lengths, mm:\n6,8",1\nb,z,2', ["Lengths, mm:\n6,8", "z"], "in row 2, lines between"),
    ],
)
def test_odd_quotes_are_text_and_valid_ones_hold_a_cell_together(lines, notes, warning):
    sheet = read(f"part,note,price\n{lines}\n", findings := Findings())
    assert sheet.cells[1:, 1].tolist() == notes
    assert [warning in said for said in findings.warnings] == [True] * bool(warning)


def test_a_valid_note_on_two_lines_is_one_cell():
    sheet = read('part,price,note\nNB-7,100,"Lengths:\n6,8,10"\nNB-9,200,none\n')
    assert sheet.cells[:, 0].tolist() == ["part", "NB-7", "NB-9"]


def test_exports_joined_end_to_end_lose_their_byte_order_marks():
    sheet = read('"part",price\na,1\n\ufeff"part",price\nb,2\n')
    assert sheet.cells[:, 0].tolist() == ["part", "a", "part", "b"]


def test_an_unclosed_quote_that_hides_a_separator_is_refused_with_its_row():
    with pytest.raises(optmodels.InputError, match="row 4: a quoted cell does not end"):
        read('part,note,price\na,"x\ny",1\nb,z,2\nc,"x, y,3\nd,z,4\n')


def test_a_long_file_is_indexed_as_an_array_would_be(monkeypatch):
    moments = ["1.2.2025 8:30", "1.2.2025 17:05:01", " ", "2025-02-03T08:30Z", "3.2.2025"]
    text = "Ledger\n" + "".join(f"p{n % 3};{moments[n % 5]};{n}\n" for n in range(20))
    short = read(text)
    monkeypatch.setattr(delimited, "_MOST_ROWS_AS_ARRAY", 5)
    long, rows = read(text), np.array([7, 2, 3, 4, 5, 1])
    assert isinstance(long.cells, ColumnStore)
    keys = [3, -1, rows, rows[:0], np.s_[:4], np.s_[2, 1], np.s_[rows, 1], np.s_[3, 1:]]
    for key in [*keys, np.s_[:, [2, 0]], np.ix_(rows, [0, 2]), np.arange(21) % 2 == 0]:
        assert np.array_equal(long.cells[key], short.cells[key])
    assert np.array_equal(long.transposed().cells, short.cells.T)
    for sheet in (short, long):
        assert [each.tolist() for each in sheet.distinct(rows, 0)] == [
            ["p0", "p1", "p2"],
            [0, 1, 2, 0, 1, 0],
        ]
        assert [each.tolist() for each in sheet.distinct_days(rows, 1)] == [
            ["1.2.2025", " ", "2025-02-03", "3.2.2025"],
            [0, 0, 1, 2, 3, 0],
        ]
        assert sheet.blank(rows, 1).tolist() == [False, False, True, False, False, False]


def test_a_workbooks_times_of_one_day_are_one_date():
    cells = cells_of([datetime.datetime(2025, 2, 1, hour) for hour in (8, 9)])[:, None]
    days, codes = Sheet("", cells).distinct_days(np.arange(2), 0)
    assert (days.tolist(), codes.tolist()) == ([datetime.date(2025, 2, 1)], [0, 0])


@seeded
@given(
    st.text("aZ9;#%\n éß€Жя日", max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from([None, "cp1251"]),
)
def test_unicode_is_read_as_it_is_whatever_the_setting(cell, written, setting):
    text, findings = f"part,price,stock\n{cell},1,2\n", Findings()
    assert decoded(text.encode(written), setting, "a.csv", findings) == (text, None)
    assert not findings.warnings


@pytest.mark.parametrize(
    ("word", "encoding"), [("Öl", "cp1252"), ("Фильтр", "cp1251"), ("ポンプ部品", "shift_jis")]
)
def test_other_text_is_read_as_set_or_else_gives_its_foreign_words(tmp_path, word, encoding):
    (path := tmp_path / "parts.csv").write_bytes(f"part,price\n{word},1\n".encode(encoding))
    book = open_book(path, encoding, findings := Findings())
    assert (book.sheets[0].cells[1, 0], book.foreign_words, findings.warnings) == (word, None, [])
    for source in (path, tmp_path):
        book = open_book(source, None, findings)
        assert book.foreign_words == (str(path), word.encode(encoding))
        assert "cp1252" in findings.warnings.pop()


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-8", "shift_jis"])
def test_a_wrong_encoding_names_the_setting(encoding):
    with pytest.raises(optmodels.InputError, match="--set encoding="):
        decoded(b"part\n\x81\n", encoding, "a.csv", Findings())


@pytest.mark.parametrize("saved_price", [0, 100])
def test_a_formulas_zero_is_a_placeholder_unless_another_formula_has_a_value(tmp_path, saved_price):
    with xlsxwriter.Workbook(path := tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet("parts")
        sheet.write_row(0, 0, ["part", "price", "lead time (days)", "demand per year", "owned"])
        sheet.write_row(1, 0, ["a", 100, 30, 12, "=1-1"])
        book.add_worksheet("Notes").write_formula(0, 0, "=parts!B2", None, saved_price)
    if saved_price:
        assert optmodels.load(path).tables["parts"].numbers("owned").tolist() == [0]
    else:
        with pytest.raises(optmodels.InputError, match=r'row 2, column "owned".*formula'):
            optmodels.load(path)


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_an_error_in_a_cell_is_not_taken_for_a_blank(tmp_path, error):
    with xlsxwriter.Workbook(path := tmp_path / "parts.xlsx") as book:
        book.add_worksheet().write_formula("B2", "=A1/0", None, error)
    [sheet] = open_book(path, None, Findings()).sheets
    assert sheet.cells.tolist() == [["", ""], ["", error]]


@pytest.mark.parametrize("reference", [b"B2", b"b2"])
def test_a_formula_without_a_saved_value_is_marked_in_its_own_cell(tmp_path, reference):
    with xlsxwriter.Workbook(written := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["part", "owned"])
        sheet.write_row(1, 0, ["A", "=1+2"])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="B2"', b'r="%s"' % reference))
    [read_back] = open_book(tmp_path / "a.xlsx", None, Findings()).sheets
    assert read_back.cells.tolist() == [["part", "owned"], ["A", "#UNSAVED"]]
