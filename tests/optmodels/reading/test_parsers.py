"""Headers, units, numbers and dates: no text breaks them, and each known form reads back."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmodels
from optmodels.core.joins import positions
from optmodels.core.units import SECONDS
from optmodels.importing.layout.lexicon import Lexicon, meaning_as
from optmodels.importing.layout.period_runs import period_run
from optmodels.models.fleet.schema import DEMAND_RATE, PARTS
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.cells.periods import DAYS, Period, read_period
from optmodels.reading.cells.units import TIME_WORDS, unit_in

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
LEXICON = Lexicon(PARTS.columns)
WORDS = (
    "usage price lead time per / ( ) - last 12 0 1.5 1,000 000 2024 m k € % month jan q1 ago in ² ٣"
)
TEXTS = st.text(max_size=12) | st.builds(
    str.join, st.sampled_from([" ", ""]), st.lists(st.sampled_from(WORDS.split()), max_size=7)
)


@seeded
@given(st.lists(TEXTS, min_size=1, max_size=4))
def test_any_text_is_read_or_passed_over(texts):
    for text in texts:
        meanings = [LEXICON.meaning(text), meaning_as(DEMAND_RATE, text)]
        units = [unit_in(text), unit_in(text, True), *(m and m.unit for m in meanings)]
        assert all(unit.seconds is None or unit.seconds > 0 for unit in units if unit)
        assert all(value == value for value in (numeral(text) or [{}])[0].values())
        assert (read_period(text) or Period(DAYS, 0)).length > 0
    assert period_run(dict(enumerate(texts)), [0]).texts.keys() <= set(range(len(texts)))


@seeded
@given(
    st.sampled_from([DEMAND_RATE.name, "Usage", "Consumption"]),
    st.sampled_from(["{} per {} {}", "{} (per {} {})", "{}/{} {}"]),
    st.sampled_from(["1", "4", "1.5", "0,25", ".5", "12"]),
    st.sampled_from(sorted(TIME_WORDS)),
)
def test_a_rates_header_keeps_its_whole_unit(name, form, count, time):
    meaning = LEXICON.meaning(form.format(name, count, time))
    assert (meaning.column, meaning.remark) == (DEMAND_RATE, None)
    assert meaning.unit.seconds == float(count.replace(",", ".")) * SECONDS[TIME_WORDS[time]]


@seeded
@given(st.sampled_from(PARTS.columns), st.data(), st.sampled_from(["", " ", "_", "-"]))
def test_a_name_is_known_in_any_spelling_and_not_with_another_word(column, data, space):
    name = data.draw(st.sampled_from([column.name, *column.aliases])).replace("_", " ")
    assert LEXICON.meaning(name.upper().replace(" ", space)).column.name == column.name
    other = data.draw(st.sampled_from(["old", "target", "class", "variance 7", "ytd"]))
    assert LEXICON.meaning(f"{name} {other}") is None
    assert LEXICON.meaning(f"{name} ({other})").remark == other


@seeded
@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([".,", ",.", ". ", ", ", ".'"]),
    st.sampled_from(["-{}", "{}-", "({})", "\N{MINUS SIGN}{}"]),
    st.sampled_from(["{}", "€ {}", "{} EUR"]),
)
def test_an_amount_reads_back_in_each_countrys_form(cents, marks, minus, money):
    digits = f"{abs(cents) / 100:,.2f}".translate(str.maketrans(".,", marks))
    text = minus.format(digits) if cents < 0 else money.format(digits)
    assert numeral(text).values[marks[0]] == cents / 100


@seeded
@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2069, 12, 31)),
    st.sampled_from(
        ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%y", "%d %B %Y"]
    ),
    st.sampled_from(["", " 08:30", "T23:59:59Z"]),
)
def test_a_date_reads_back_in_each_form(day, form, time):
    order = "month-first" if form.startswith("%m") else "day-first"
    assert read_period(day.strftime(form) + time, order) == Period(DAYS, day.toordinal())


@seeded
@given(*[st.lists(st.sampled_from(["a", "b", "c", None, -1, -2]))] * 2)
def test_names_are_found_as_in_a_dict_even_where_their_hashes_agree(names, wanted):
    place = {name: row for row, name in enumerate(names)}
    found = positions(np.array(names, object), np.array(wanted, object))
    assert found.tolist() == [place.get(name, -1) for name in wanted]


HEADERS = (
    "Item,Material,Price,Price unit,Currency,Lead time (days),LT unit,Qty,Annual usage,Usage 12M,"
    "Date,Year,Month,MvT,Plant,Unit,Jan,Feb,Mar,M-1,M-2,2024,2025-01,2025-02,Fleet,"
)
CELLS = "A,B,1,2,-3,0,100,261,262,2024,2025-01-05,2025-02,Jan,days,EUR,1.100,1e400,"


@settings(seeded, max_examples=100)
@given(
    st.lists(st.sampled_from(HEADERS.split(",")), min_size=1, max_size=7), st.booleans(), st.data()
)
def test_any_table_is_read_or_refused(tmp_path_factory, headers, is_history, data):
    row = st.lists(st.sampled_from(CELLS.split(",")), min_size=len(headers), max_size=len(headers))
    rows = [
        ["Part", *headers],
        *([name, *data.draw(row)] for name in data.draw(st.text("AB", max_size=4))),
    ]
    file = tmp_path_factory.getbasetemp() / "any.csv"
    file.write_text("\n".join(map(",".join, rows)))
    changes = {"parts.price": 1, "parts.lead_time": "9 days"}
    try:
        if is_history:
            problem = optmodels.load([{"part": "A"}, {"part": "B"}], history=file, set=changes)
        else:
            problem = optmodels.load(file, set=changes)
    except optmodels.InputError as error:
        said = [*error.faults, *error.questions]
    else:
        said = [problem.model]
        assert problem.history is None or not (problem.history.quantities < 0).any()
    assert said


@pytest.mark.parametrize(
    "text", ["per 0 days", "days weeks", "EUR USD", "per 1.2.3 days", "in", "per"]
)
def test_what_is_no_unit_is_not_taken_for_one(text):
    assert unit_in(text, True) is None
