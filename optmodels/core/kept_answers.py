"""How to read a user's file, as `--set` and `--column` say it and a config keeps it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

LIST_SETTINGS = ("issue_types", "reversal_types", "other_types", "unit_sizes", "exchange_rates")
"""Several questions may each add to one of these, so a repeated flag adds and does not replace."""


class KeptAnswers(NamedTuple):
    changes: Mapping[str, Any]
    """The value of each `--set`, by its key."""
    columns: Mapping[str, str]
    """The header of each `--column`, by the column's name."""
    file: str | None = None

    def with_flags(self, flags: Sequence[str]) -> "KeptAnswers":
        """Return these answers with further flags, such as `["--set", "lead_time_unit=day"]`."""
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

    def with_lists_of(self, kept: "KeptAnswers") -> "KeptAnswers":
        """These answers, in which each list setting starts with the entries that a config keeps."""
        names = [name for name in LIST_SETTINGS if name in self.changes and name in kept.changes]
        flags = [text for name in names for text in ("--set", f"{name}={self.changes[name]}")]
        joined = kept.with_flags(flags).changes
        return self._replace(changes={**self.changes, **{name: joined[name] for name in names}})


NO_ANSWERS = KeptAnswers({}, {})
