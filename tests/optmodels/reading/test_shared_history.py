"""A history, and the demand fitted to it, for a schema whose main table is by part and site."""

from dataclasses import replace

import numpy as np
import pytest

import optmodels
from evaluators.demand.markov import mean_rates
from optmodels.models.common.demand import FIT_SETTINGS, HistoryFit
from optmodels.models.pooling.schema import SCHEMA
from optmodels.reading.loading import read_problem

WITH_HISTORY = replace(SCHEMA, has_history=True, settings=(*SCHEMA.settings, *FIT_SETTINGS))
PAST = {("a", "North"): [1, 0, 2], ("a", "South"): [4, 4, 7], ("b", "North"): [0, 3, 0]}
MONTHS = ["2025-01", "2025-02", "2025-03"]
LONG = [
    {"part": part, "site": site, "period": month, "quantity": quantity}
    for (part, site), past in reversed(PAST.items())
    for month, quantity in zip(MONTHS, past, strict=True)
]
WIDE = [{"part": p, "site": s, **dict(zip(MONTHS, PAST[p, s], strict=True))} for p, s in PAST]


def read(history):
    tables = {
        "settings": {"time_unit": "month", "fit": "poisson"},
        "sites": [{"site": "North"}, {"site": "South"}],
        "parts": [{"part": part, "holding_cost": 1, "resupply_time": 1} for part in "ab"],
        "demand": [{"part": part, "site": site, "rate": 0} for part, site in PAST],
        "history": history,
    }
    return read_problem(tables, {}, {}, {"by site": WITH_HISTORY}, lambda problem: [])


@pytest.mark.parametrize("history", [LONG, WIDE[::-1]])
def test_each_part_and_site_gets_its_own_past_and_fit(history):
    problem = read(history)
    assert problem.history.quantities.tolist() == list(PAST.values())
    each = np.ones(3, bool)
    demand = HistoryFit.of(problem, each, np.ones(3), np.ones(3)).demand(each)
    assert mean_rates(demand) == pytest.approx([1, 5, 1])


def test_a_past_for_a_pair_that_the_main_table_lacks_is_refused():
    with pytest.raises(optmodels.InputError, match=r"row 10.*no row for this part and site"):
        read([*LONG, {"part": "b", "site": "South", "period": "2025-01", "quantity": 1}])
