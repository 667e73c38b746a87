"""Whether a lone table is a list of parts, or a ledger with a row for each part and date."""

from collections.abc import Sequence

from optmodels.reading.tables.headings import Heading
from optmodels.reading.tables.qualifiers import LOCATION, YEAR, find_qualifiers
from optmodels.reading.tables.rivals import Sample
from optmodels.reading.tables.vocabulary import DEMAND_FORMS


def has_repeats(main: Heading) -> bool:
    """Whether some part stands in two of the first rows."""
    key = _positions(main, main.spec.key)
    return bool(key) and _count(main, key) < _count(main, None)


def is_long_table(main: Heading, history: Heading) -> bool:
    """Both are the same sheet's header."""
    if not history.complete:
        return False
    key, sample = _positions(history, main.spec.key), Sample.under(history)
    when = [q.position for q in find_qualifiers(history, sample) if q.kind == YEAR]
    when += [] if history.run.texts else _positions(history, ["period"])
    own = _positions(history, ["quantity"])
    has_demand = set(_positions(main, list(DEMAND_FORMS))) - set(own)
    if any(
        m.meaning.column.name == "movement_type" and not m.meaning.is_loose for m in history.matches
    ):
        return bool(when) and not (has_demand and not has_repeats(main))
    where = [q.position for q in find_qualifiers(main, sample) if q.kind == LOCATION]
    where += _positions(main, ["fleet"])
    if has_demand and not (own or history.run.texts):
        return False
    return _count(history, key + where + when) > _count(history, key + where)


def _positions(heading: Heading, names: Sequence[str]) -> list[int]:
    return [match.position for match in heading.matches if match.meaning.column.name in names]


def _count(heading: Heading, positions: list[int] | None) -> int:
    """Of the first rows that name a part, how many differ in these columns; or all of them."""
    key = _positions(heading, heading.spec.key[:1])[0]
    cells = heading.sheet.cells[Sample.under(heading).rows]
    cells = cells[cells[:, key] != ""]
    return len(cells) if positions is None else len(set(map(repr, cells[:, positions].tolist())))
