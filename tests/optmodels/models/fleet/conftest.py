import json
from pathlib import Path

import pytest


@pytest.fixture
def rail():
    """The paper's Example 6, as a document that a test may change."""
    return json.loads((Path(__file__).parents[3] / "reference/thomas.json").read_text())


@pytest.fixture
def depot():
    """Make a one-fleet document whose parts differ from a plain one in the given cells."""

    def document(*parts, **settings):
        plain = {"price": 100, "lead_time": 2, "demand_rate": 1.5}
        rows = [{"part": f"P{row}", **plain, **cells} for row, cells in enumerate(parts, 1)]
        return {
            "settings": {"time_unit": "week", "max_backorders": 0.1, **settings},
            "parts": rows,
        }

    return document
