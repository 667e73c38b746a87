"""What a config file says about how to read a recurring export."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class KeptAnswers(NamedTuple):
    changes: Mapping[str, Any]
    """As from `--set`."""
    columns: Mapping[str, str]
    """As from `--column`."""
    file: str | None = None


NO_ANSWERS = KeptAnswers({}, {})
