"""The config file and the flags that override it."""

import pytest

from optmodels.config import configure
from optmodels.core.errors import InputError

CONFIG = """
[search]
method = "greedy"
gap = 0.01
time_limit = 60
threads = 3
pricing = "plain"
[solver]
name = "highs"
[solver.options]
presolve = "off"
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(CONFIG, encoding="utf-8-sig")
    return path


def test_the_file_sets_the_search(file):
    config = configure(file)
    search = config.search()
    assert (config.method, config.options) == ("greedy", {"presolve": "off"})
    assert (search.gap, search.threads, search.pricing) == (0.01, 3, "plain")
    assert 0 < search.deadline.remaining() <= 60


def test_a_flag_wins_even_if_it_is_zero(file):
    config = configure(file, gap=0, threads=None)
    assert (config.gap, config.threads) == (0, 3)


def test_options_stay_with_their_solver(file):
    assert configure(file, solver="pulp:cbc").options == {}
    assert configure(file, solver="highs").options == {"presolve": "off"}


def test_all_faults_are_listed_with_the_nearest_name(file):
    file.write_text('gap = 1\n[serch]\n[search]\ntimelimit = 3\nthreads = 1.5\n[solver]\nnme = "x"')
    with pytest.raises(InputError) as error:
        configure(file)
    expected = ["under [search]", '"search"?', '"time_limit"?', "a whole number", '"name"?']
    for fault, words in zip(error.value.faults, expected, strict=True):
        assert words in fault.message
        assert fault.file == str(file)


@pytest.mark.parametrize(
    "flag",
    [
        {"gap": -1},
        {"gap": float("nan")},
        {"gap": "1%"},
        {"time_limit": -1},
        {"threads": 0},
        {"threads": True},
        {"solver": ""},
    ],
)
def test_a_bad_flag_is_named(flag):
    with pytest.raises(InputError, match=next(iter(flag))):
        configure(**flag)


@pytest.mark.parametrize("content", [None, b"[search", b"\xff\xfe", b'solver = "highs"'])
def test_a_file_that_is_no_config_is_named(content, tmp_path):
    if content is not None:
        (tmp_path / "c.toml").write_bytes(content)
    with pytest.raises(InputError, match=r"c\.toml"):
        configure(tmp_path / "c.toml")


@pytest.mark.parametrize(
    ("solver", "words"), [({"name": "cbk"}, "highs, cbc"), ({"options": {"speed": 1}}, "speed")]
)
def test_a_solver_that_cannot_be_used_is_refused_before_the_search(solver, words):
    with pytest.raises(InputError, match=words):
        configure({"solver": solver}).search()
