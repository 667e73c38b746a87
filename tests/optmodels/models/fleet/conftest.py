import json
from pathlib import Path

import pytest


@pytest.fixture
def rail():
    """The paper's Example 6, as a document that a test may change."""
    return json.loads((Path(__file__).parents[3] / "reference/thomas.json").read_text())
