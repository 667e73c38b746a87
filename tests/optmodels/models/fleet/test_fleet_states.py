"""The service in each demand state, against a Markov chain that counts every unit."""

import json
import os

import numpy as np
import openpyxl
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

import optmodels

SEEDS = int(os.environ.get("OPTMODELS_SEEDS", "1"))
UNITS = 50
MOTOR = {
    "part": "Motor",
    "price": 42_000,
    "lead_time": "30 days",
    "demand_rate": "18/year",
    "quantity": 4,
    "overhaul_interval": "8 years",
    "overhaul_duration": "6 months",
}


def by_counting(rates, generator, part, stock, thresholds):
    """(share, backorders) by state. The chain of (waiting, state) runs with a count of the units
    that will still be away at the end: repairs that end their wait in the last fixed time, and
    those scrapped in the last purchase lead time."""
    fixed, bought = part["expedited_lead_time"], part["purchase_lead_time"]
    scrap, wait, states = part["scrap_rate"], part["lead_time"] - fixed, len(rates)
    size = (levels := max(thresholds) + 1 if wait else 1) * states
    level, state = np.divmod(np.arange(size), states)
    rate, joins = rates[state], (level < np.array(thresholds)[state]) & (wait > 0)
    moves = (
        np.kron(np.eye(levels), generator)
        + np.eye(size, k=states) * (joins * (1 - scrap) * rate)[:, None]
    )
    released = np.eye(size, k=-states) * (level / (wait or 1))[:, None]
    chain = moves + released
    chain -= np.diag(chain.sum(axis=1))
    law = np.kron(linalg.null_space(chain.T)[:, 0], np.eye(UNITS)[0])
    law /= law.sum()
    step = sparse.eye(UNITS, k=1) - sparse.eye(UNITS)
    for begin, end in ((max(fixed, bought), min(fixed, bought)), (min(fixed, bought), 0)):
        counted = np.diag(scrap * rate) * (begin <= bought)
        counted += (released + np.diag(~joins * (1 - scrap) * rate)) * (begin <= fixed)
        whole = sparse.kron(chain, sparse.eye(UNITS)) + sparse.kron(counted, step)
        law = expm_multiply(whole.T.tocsr() * (begin - end), law)
    law = law.reshape(size, UNITS)
    short = (law * (level[:, None] + np.arange(UNITS) - stock).clip(0)).sum(axis=1)
    share = np.bincount(state, law.sum(axis=1))
    return share, np.bincount(state, short) / share


@pytest.mark.parametrize("seed", range(SEEDS))
def test_backorders_in_each_state_are_those_of_the_counting_chain(seed):
    random = np.random.default_rng(seed)
    problem = {"parts": [], "demand_states": [], "transitions": []}
    plan, expected = [], []
    kinds = [(w, s, b) for w in (0, 1.5) for s, b in ((0, 1), (0.3, 0.4), (0.3, 2.5))]
    for number, (wait, scrap, bought) in enumerate(kinds):
        name, names = f"P{number}", ["low", "high", "peak"][: random.integers(2, 4)]
        rates = random.uniform(0.1, 4, len(names))
        generator = random.uniform(0.05, 0.6, (len(names), len(names))) * (1 - np.eye(len(names)))
        part = {"part": name, "price": 1, "lead_time": 1 + wait, "expedited_lead_time": 1}
        part |= {"scrap_rate": scrap, "purchase_lead_time": bought}
        stock, thresholds = int(random.integers(0, 7)), random.integers(0, 8, len(names)).tolist()
        problem["parts"].append(part)
        for row, state in enumerate(names):
            problem["demand_states"].append({"part": name, "state": state, "rate": rates[row]})
            problem["transitions"] += [
                {"part": name, "from": state, "to": other, "rate": generator[row, column]}
                for column, other in enumerate(names)
                if other != state
            ]
        plan.append(
            {"part": name, "stock": stock, "thresholds": dict(zip(names, thresholds, strict=True))}
        )
        generator -= np.diag(generator.sum(axis=1))
        expected.append(by_counting(rates, generator, part, stock, thresholds))
    found = optmodels.evaluate(problem, plan).measures["states"]
    share, backorders = np.hstack(expected)
    assert [row["share"] for row in found] == pytest.approx(share, abs=1e-9)
    assert [row["backorders"] for row in found] == pytest.approx(backorders, abs=1e-8)


def test_the_hidden_states_of_a_burst_count_with_the_phase_that_they_are_in():
    bursty = MOTOR | {"variance_to_mean": 3, "overhaul_phases": 2, "owned": 12}
    result = optmodels.evaluate({"settings": {"assets": 40}, "parts": [bursty]})
    states = {row["state"]: row for row in result.measures["states"]}
    assert list(states) == ["calm 1", "calm 2", "overhaul"]
    assert states["overhaul"]["share"] == pytest.approx(0.5 / 8.5)
    steady = bursty | {"variance_to_mean": 1 + 1e-6}  # Hidden states, but all but Poisson.
    found, poisson = (
        optmodels.evaluate({"settings": {"assets": 40}, "parts": [part]}).measures["states"]
        for part in (steady, bursty | {"variance_to_mean": 1})
    )
    assert found.columns["backorders"] == pytest.approx(poisson.columns["backorders"], rel=1e-4)


def test_each_fleet_bears_its_share_of_a_common_part_on_top_of_its_other_parts():
    door = {"part": "Door", "price": 1, "lead_time": "1 year", "demand_rate": "2/year"}
    problem = {
        "fleets": [{"fleet": "A", "assets": 30}, {"fleet": "B", "assets": 10}],
        "parts": [MOTOR | {"demand_rate": None, "owned": 10}, door | {"fleet": "B"}],
        "uses": [
            {"part": "Motor", "fleet": "A", "demand_rate": "15/year"},
            {"part": "Motor", "fleet": "B", "demand_rate": "5/year", "criticality": 0.5},
        ],
    }
    measures = optmodels.evaluate(problem).measures
    motors = measures["states"][1]["backorders"]
    waiting = [0.75 * motors, 0.5 * 0.25 * motors + 2]
    assert [row["backorders"] for row in measures["worst_states"]] == pytest.approx(waiting)
    assert measures["states"][1]["availability"] == pytest.approx(1 - sum(waiting) / 40)


def test_an_answer_leads_with_a_standstill_that_the_mean_hides(tmp_path):
    problem = {"settings": {"assets": 40, "min_availability": 0.98}, "parts": [MOTOR]}
    result = optmodels.solve(problem)
    for suffix in ("json", "xlsx", "html"):
        result.save(tmp_path / f"plan.{suffix}")
    _, overhaul = json.loads((tmp_path / "plan.json").read_text())["measures"]["states"]
    assert 0.6 < overhaul["availability"] < 0.75
    lead = str(result).splitlines()[1]
    assert lead.startswith("The target is met only on average.")
    assert f"5.9% of the time, the availability is {overhaul['availability']:.1%}" in lead
    assert (lead,) in [
        row[:1] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values
    ]
    assert 'alarming">The target is met only on average.' in (tmp_path / "plan.html").read_text()

    ample = optmodels.solve(problem, set={"parts.owned": 45})
    assert "only on average" not in str(ample)
    assert "The worst demand state" in str(ample)


def test_a_limit_on_backorders_is_led_with_too_where_no_assets_are_given():
    problem = {
        "parts": [{"part": "Pump", "price": 1, "lead_time": 1}],
        "demand_states": {"part": ["Pump"] * 2, "state": ["dry", "flood"], "rate": [1, 30]},
        "transitions": [
            {"part": "Pump", "from": "dry", "to": "flood", "rate": 0.01},
            {"part": "Pump", "from": "flood", "to": "dry", "rate": 0.2},
        ],
        "limits": [{"limit": "Waiting", "measure": "backorders", "at_most": 0.5}],
    }
    assert (
        '"flood", 4.8% of the time, the backorders' in str(optmodels.solve(problem)).split("\n")[1]
    )
