import pytest

from optmodels.examples.catalogue import document


@pytest.fixture(params=["fleet", "pooling", "echelon", "closed_loop"])
def small(request):
    """A quick problem of each model, named so that it runs where that model is compiled."""
    if request.param == "echelon":  # These tests compare figures, so none may be simulated.
        problem = document("helicopters")
        return problem | {"settings": problem["settings"] | {"evaluator": "vari-metric"}}
    if request.param != "pooling":
        name = {"fleet": "rail", "closed_loop": "mines"}[request.param]
        return document(name)
    parts = [
        {"part": "radar", "holding_cost": 30, "resupply_time": 45, "emergency_cost": 900},
        {"part": "pump", "holding_cost": 4, "resupply_time": 20, "emergency_cost": 300},
    ]
    rates = {"North": 0.02, "South": 0.008, "East": 0.014}
    return {
        "settings": {"model": "pooling", "time_unit": "day", "max_wait": "6 hours"},
        "sites": [{"site": site} for site in rates],
        "lanes": [
            {"from": "North", "to": site, "time": 0.5, "cost": 80} for site in ("South", "East")
        ],
        "parts": parts,
        "demand": [
            {"part": part["part"], "site": site, "rate": rate * (1 + 2 * number)}
            for number, part in enumerate(parts)
            for site, rate in list(rates.items())[: 3 - number]
        ],
    }
