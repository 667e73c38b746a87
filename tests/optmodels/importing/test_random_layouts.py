"""A random problem in a random layout is read rightly or asked about, and never misread."""

from functools import partial

import pytest

from tests.awkward import seeds
from tests.optmodels.importing.answering import has_parts, paths, run_load, summary
from tests.optmodels.importing.layouts import Export

SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 12)) for seed in seeds(40)]


def is_the_problem(outcome, export):
    if outcome["code"]:
        return False
    history, currency = outcome["problem"].history, outcome["problem"].settings["currency"]
    if not has_parts(outcome, export.expected(currency)):
        return False
    if export.form == "rate":
        return history is None
    return history is not None and history.quantities.tolist() == [p.past for p in export.parts]


@pytest.mark.parametrize("seed", SEEDS)
def test_some_answers_give_back_the_problem_and_no_other_is_read_unasked(seed, tmp_path):
    export = Export(seed)
    file, ledger = export.write(tmp_path)
    run = partial(run_load, file, history=ledger)
    flags = ["--set", "history_period=month"] if export.form == "ledger" else []
    first = run(flags)
    if not first["questions"]:
        assert is_the_problem(first, export), summary(first)
    else:
        ends = paths(run, flags, export.knows)
        assert any(is_the_problem(end, export) for end in ends), first["error"]
