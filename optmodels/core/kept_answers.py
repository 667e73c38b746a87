"""How to read a user's file, as `--set` and `--column` say it and a config keeps it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

LIST_SETTINGS = ("issue_types", "reversal_types", "other_types", "unit_sizes", "exchange_rates")
"""Several questions may each add to one of these, so a repeated flag adds and does not replace."""


class KeptAnswers(NamedTuple):
    changes: Mapping[str, Any]
    """As from `--set`."""
    columns: Mapping[str, str]
    """As from `--column`."""
    file: str | None = None

    def with_flags(self, flags: Sequence[str]) -> "KeptAnswers":
        """With further arguments, such as `["--set", "lead_time_unit=day"]`."""
        changes, columns = dict(self.changes), dict(self.columns)
        for flag, text in zip(flags[::2], flags[1::2], strict=True):
            key, _, value = map(str.strip, text.partition("="))
            if flag == "--column":
                columns[key] = value
            elif key in LIST_SETTINGS and changes.get(key):
                entries = map(str.strip, f"{changes[key]};{value}".split(";"))
                changes[key] = "; ".join(dict.fromkeys(filter(None, entries)))
            else:
                changes[key] = value
        return KeptAnswers(changes, columns, self.file)


NO_ANSWERS = KeptAnswers({}, {})
