"""A report's extra solves are one study, which runs only for a workbook, a page or its charts."""

import pytest

import optmodels
from optmodels.core.result import Background
from optmodels.examples.catalogue import document


def test_saving_solves_nothing_outside_one_study(monkeypatch, tmp_path):
    result, studies = optmodels.solve(document("rail"), "lp-rounding"), []

    def study(run, plan, with_alternatives):
        studies.append(with_alternatives)
        return Background()

    monkeypatch.setattr("optmodels.answers.background", study)
    monkeypatch.setattr("optmodels.studies.run.Run.instance", lambda run: pytest.fail("it solved"))
    result.save(tmp_path / "plan.json", tmp_path / "plan.csv")
    result.plot("money")
    assert not studies
    result.save(tmp_path / "one.xlsx", tmp_path / "two.xlsx")
    assert studies == [False]
    result.save(tmp_path / "one.xlsx", tmp_path / "plan.html")
    assert studies == [False, True]
