"""The released program may not be edited, so it is marked as slow from here."""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.name == "test_format1_program.py":
            item.add_marker(pytest.mark.slow)
