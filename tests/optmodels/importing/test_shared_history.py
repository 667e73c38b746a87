"""A history by part and site."""

import pytest

import optmodels

PAST = {("a", "North"): [1, 0, 2], ("a", "South"): [4, 4, 7], ("b", "North"): [0, 3, 0]}
MONTHS = ["2025-01", "2025-02", "2025-03"]
LONG = [
    {"part": part, "site": site, "period": month, "quantity": quantity}
    for (part, site), past in reversed(PAST.items())
    for month, quantity in zip(MONTHS, past, strict=True)
]
WIDE = [{"part": p, "site": s, **dict(zip(MONTHS, PAST[p, s], strict=True))} for p, s in PAST]


def problem_of(history, **settings):
    return {
        "settings": {"model": "echelon", "time_unit": "month", "fit": "poisson", **settings},
        "sites": [{"site": "North"}, {"site": "South", "parent": "North", "ship_time": 1}],
        "parts": [{"part": part, "price": 1, "repair_time": 1} for part in "ab"],
        "history": history,
    }


@pytest.mark.parametrize("history", [LONG, WIDE[::-1]])
def test_each_part_and_site_gets_its_own_past_and_fit(history):
    assert optmodels.load(problem_of(history)).history.quantities.tolist() == list(PAST.values())
    rates = {(r["part"], r["site"]): r["demand_rate"] for r in optmodels.fit(problem_of(history))}
    assert rates == pytest.approx(dict(zip(PAST, [1, 5, 1], strict=True)))


def test_a_past_at_an_unknown_site_is_refused_or_left_out():
    history = [*LONG, {"part": "b", "site": "West", "period": "2025-01", "quantity": 1}]
    with pytest.raises(optmodels.InputError, match=r"row 10.*West"):
        optmodels.load(problem_of(history))
    problem = optmodels.load(problem_of(history, history_unlisted="ignore"))
    assert problem.history.quantities.tolist() == list(PAST.values())
    assert 'left out 1 row, of 1 site not in sites: "West"' in problem.warnings[0]
