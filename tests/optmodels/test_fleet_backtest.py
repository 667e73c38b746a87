"""Plans on the earlier periods, replayed on the later ones."""

import json

import numpy as np
import pytest

import optmodels
from tests.histories import MONTHS, drifting, problem_of

pytestmark = pytest.mark.slow

HISTORY, LEAD_TIME, PRICE = PAST = drifting(30, 20, usual_rate=1)
OWNED = np.arange(30) % 5


def replayed(stock, seen):
    return np.mean(
        [
            sum(
                max(past[end - int(time) : end].sum() - level, 0)
                for past, time, level in zip(HISTORY, LEAD_TIME, stock, strict=True)
            )
            for end in range(seen + 1, 21)
        ]
    )


@pytest.fixture(scope="module")
def backtest():
    return optmodels.backtest(problem_of(*PAST, {"owned": OWNED}, max_backorders=5))


def test_each_row_is_that_fits_plan_from_nothing_on_the_periods_that_follow(backtest):
    assert {row["origin"] for row in backtest.origins} == {MONTHS[9], MONTHS[12], MONTHS[15]}
    for row in backtest.origins:
        stock, fit = OWNED, row["fit"]
        if fit != "owned":
            method, fit = ("per-part", "moments") if fit == "per-part" else (None, fit)
            early = problem_of(*PAST, max_backorders=5, fit=fit, fit_until=row["origin"])
            plan = optmodels.solve(early, method)
            stock = np.array(plan.plan.columns["stock"])
            assert row["promised"] == pytest.approx(plan.measures["backorders"])
        assert row["cost"] == pytest.approx(stock @ PRICE)
        assert row["replayed"] == pytest.approx(replayed(stock, MONTHS.index(row["origin"]) + 1))


def test_the_fits_are_means_over_the_origins_and_learned_is_left_out_in_so_many_words(backtest):
    names = ["auto", "predictive", "moments", "poisson", "per-part", "owned"]
    assert [row["fit"] for row in backtest] == names
    for row in backtest:
        own = [each["replayed"] for each in backtest.origins if each["fit"] == row["fit"]]
        assert row["replayed"] == pytest.approx(np.mean(own))
    assert ["learned is left out" in warning for warning in backtest.warnings] == [True]


def test_the_chart_has_a_curve_for_each_fit_and_marks_the_others(backtest):
    (axes,) = backtest.plot().axes
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["predictive", "moments", "poisson"]
    assert {text.get_text() for text in axes.texts} == {"per-part", "owned"}


def test_the_command_needs_no_limit_and_writes_every_form(run, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(problem_of(*drifting(260, 24))))
    files = [word for end in ("xlsx", "html", "csv") for word in ("--out", f"b.{end}")]
    ran = run("backtest", "p.json", "--fit", "learned", "--origins", 1, "--json", *files)
    assert [row["fit"] for row in json.loads(ran.out)["fits"]] == ["learned", "per-part"]
    assert "Cost against replayed backorders" in (tmp_path / "b.html").read_text(encoding="utf-8")
    assert (tmp_path / "b.xlsx").exists()
    assert "replayed" in (tmp_path / "b.csv").read_text(encoding="utf-8")


def test_a_budget_is_spent_with_the_value_of_the_stock_owned():
    problem = problem_of(*PAST, {"owned": OWNED}, budget=1000, fit_until=MONTHS[12])
    plan, owned = optmodels.backtest(problem, "poisson")
    assert plan["cost"] == pytest.approx(owned["cost"] + 1000, abs=PRICE.max())


@pytest.mark.parametrize(
    ("problem", "arguments", "words"),
    [
        ({"parts": [{"part": "a", "price": 1, "lead_time": 1, "demand_rate": 1}]}, {}, "has none"),
        (problem_of(HISTORY[:, :3], LEAD_TIME, PRICE), {}, "at least 4 periods"),
        (problem_of(*PAST, fit_until=MONTHS[19]), {}, "nothing to replay"),
        (problem_of(*PAST), {"origins": 0}, "at least 1 origin"),
        (problem_of(*PAST), {"fits": ["croston"]}, 'no fit "croston"'),
    ],
)
def test_what_cannot_be_backtested_is_refused(problem, arguments, words):
    with pytest.raises(optmodels.InputError, match=words):
        optmodels.backtest(problem, **arguments)


def test_a_limit_that_no_plan_meets_is_named():
    with pytest.raises(optmodels.SolveError, match="max_backorders of 0"):
        optmodels.backtest(problem_of(*PAST, max_backorders=0), "poisson")


def test_origins_leave_observed_periods_to_replay_and_enough_to_learn_from():
    history, lead_time, price = drifting(260, 25, usual_rate=1)
    history = np.where(np.arange(25) < 20, history, None)
    problem = problem_of(history, lead_time / 4, price, history_blanks="unobserved")
    found = optmodels.backtest(problem, "poisson", origins=2, gap=0.05)
    assert {row["origin"] for row in found.origins} == {MONTHS[11], MONTHS[15]}
    assert "shorter than a period" in found.warnings[-1]
