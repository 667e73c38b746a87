"""Whether a lone table is a list of parts, or a ledger with a row for each part and date."""

from collections.abc import Collection

from optmodels.importing.layout.headings import Heading
from optmodels.importing.layout.roles import find_roles
from optmodels.importing.layout.sample import Sample
from optmodels.importing.layout.vocabulary import DEMAND_FORMS


def has_repeats(main: Heading) -> bool:
    """Whether some part stands in two of the first rows."""
    key = _positions(main, main.spec.key)
    return bool(key) and _count(main, key) < _count(main, None)


def is_long_table(main: Heading, history: Heading) -> bool:
    """Whether a sheet is a ledger, given its heading as the main table's and as the history's.

    The dates need not stand under a known header.
    """
    key, sample = _positions(history, main.spec.key), Sample.under(history)
    own = _positions(history, ["quantity"])
    has_demand = set(_positions(main, DEMAND_FORMS)) - set(own)
    has_types = any(
        m.column.name == "movement_type" and not m.meaning.is_loose for m in history.matches
    )
    when = [] if history.run.texts else _positions(history, ["period"])
    if not (when or history.run.texts or has_demand or history.choice("period") == ""):
        known = {match.position for match in (*main.matches, *history.matches)}
        when = [p for p in range(len(history.headers)) if p not in known and sample.has_dates(p)]
    when += _role_positions(history, "year")
    if not (key and when) or (has_demand and not (own or history.run.texts or has_types)):
        return False
    if has_types:
        return not has_demand or has_repeats(main)
    where = _role_positions(main, "location") + _positions(main, ["fleet"])
    if not (has_demand or "owned" in main.names or history.run.texts):
        where = []
    return _count(history, key + where + when) > _count(history, key + where)


def _positions(heading: Heading, names: Collection[str]) -> list[int]:
    return [match.position for match in heading.matches if match.column.name in names]


def _role_positions(heading: Heading, name: str) -> list[int]:
    role = find_roles(heading, Sample.under(heading)).get(name)
    return [field.position for field in role.columns] if role else []


def _count(heading: Heading, positions: list[int] | None) -> int:
    """Count the distinct rows in these columns, or with None all rows, among those sampled."""
    key = _positions(heading, heading.spec.key[:1])[0]
    cells = heading.sheet.cells[Sample.under(heading).rows]
    cells = cells[cells[:, key] != ""]
    return len(cells) if positions is None else len(set(map(repr, cells[:, positions].tolist())))
