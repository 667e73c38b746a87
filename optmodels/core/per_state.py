"""How a number per state, such as a part's thresholds, stands in one cell."""

import json
import re
from collections.abc import Mapping

_NEVER = "never"
ONLY_STATE = "all"
"""The name of the state of a part whose demand has no named states."""
_PAIR = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^=;"]+?)\s*[=:]\s*([^=;,:]*?)\s*(?:[;,\n]\s*|$)')


def per_state_text(numbers: Mapping[str, int | None]) -> str:
    """Write text such as `calm=19; overhaul=never`. A state with punctuation in it is quoted."""
    return "; ".join(
        f"{_quoted(state)}={_NEVER if number is None else int(number)}"
        for state, number in numbers.items()
    )


def per_state_numbers(cell: object) -> dict[str, int | None]:
    """Parse that text, or JSON. A lone number or `never` applies to the state `all`."""
    if isinstance(cell, str) and cell.startswith("{"):
        cell = json.loads(cell)
    if isinstance(cell, Mapping):
        return {str(state): _number(value) for state, value in cell.items()}
    if not isinstance(cell, str) or not _PAIR.match(cell):
        return {ONLY_STATE: _number(cell)}
    numbers: dict[str, int | None] = {}
    position = 0
    while position < len(cell):
        pair = _PAIR.match(cell, position)
        if pair is None:
            raise ValueError(cell)
        state = json.loads(pair[1]) if pair[1].startswith('"') else pair[1]
        if state in numbers:
            raise ValueError(cell)
        numbers[state] = _number(pair[2])
        position = pair.end()
    return numbers


def _quoted(state: str) -> str:
    plain = re.fullmatch(r"\w([\w .\-]*\w)?", state)
    return state if plain else json.dumps(state, ensure_ascii=False)


def _number(value: object) -> int | None:
    if value is None or str(value).lower() == _NEVER:
        return None
    number = float(str(value))
    if number < 0 or not number.is_integer():
        raise ValueError(value)
    return int(number)
