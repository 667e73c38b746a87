"""Two results side by side: cost, service, and each part whose stock changed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from optmodels.core.errors import InputError
from optmodels.core.limits import Limit, Limits
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.study_data import DiffData, StoredResult
from optmodels.core.units import SECONDS
from optmodels.importing.results import read_result
from optmodels.models.registry import SCHEMAS
from optmodels.studies.diff_causes import Causes, is_same

_MEASURES = ("cost", "backorders", "fill_rate", "availability", "mean_wait", "expedited_rate")
_SETTINGS = {column.name: column.kind for schema in SCHEMAS.values() for column in schema.settings}
_KINDS = {c.name: c.kind for s in SCHEMAS.values() for spec in s.tables for c in spec.columns}
_KINDS |= dict.fromkeys(("fitted_demand", "mean_demand", "expedited_rate"), Kind.RATE)
_KINDS |= _SETTINGS | {"mean_wait": Kind.DURATION}

Places = dict[str, dict[str, list[int]]]
"""By part and site, its row in the old plan and in the new, or -1."""


def diff(old_source: Any, new_source: Any) -> DiffData:
    old, new = read_result(old_source, SCHEMAS, "old"), read_result(new_source, SCHEMAS, "new")
    if old.key.keys() != new.key.keys() or (old.model and new.model and old.model != new.model):
        raise InputError(f"{old.name} and {new.name} are results of different models.")
    currencies = [each.settings.get("currency") for each in (old, new)]
    if all(currencies) and currencies[0] != currencies[1]:
        raise InputError(f"{old.name} is in {currencies[0]}, and {new.name} in {currencies[1]}.")
    old = _in_unit_of(old, new)
    settings, places = _settings(old, new), _places(old, new)
    causes = Causes(old, new, bool(settings))
    changes = sorted(_changes(places, causes), key=_importance)
    warning = (
        "Only some causes can be told: a CSV plan, or a result of an earlier release, does not "
        "hold the demand and lead times that it was made from."
    )
    kept = f"{new.name} keeps old quantities, so the parts that move make up for the others too."
    unit = new.settings.get("time_unit") or old.settings.get("time_unit")
    return DiffData(
        Rows.of(changes) if changes else Rows(dict.fromkeys(("part", "old", "new", "cause"), ())),
        _measures(old, new),
        Rows.of([_limit_row(*limits) for limits in causes.limits.values()]),
        Rows.of(settings),
        len(places),
        (old.name, new.name),
        next(map(str, filter(None, currencies)), None),
        unit if str(unit) in SECONDS else None,
        (*[warning] * (not causes.knows_inputs), *[kept] * new.keeps) if changes else (),
        old.sources + new.sources,
    )


def _places(old: StoredResult, new: StoredResult) -> Places:
    found: Places = {}
    for side, result in ((1, new), (0, old)):
        for row, (part, *site) in enumerate(zip(*result.key.values(), strict=True)):
            found.setdefault(part, {}).setdefault("".join(site), [-1, -1])[side] = row
    return found


def _changes(places: Places, causes: Causes) -> Iterator[Row]:
    """Yield a row for each part that changed; with one kind of part, for each site that did."""
    key = causes.new.key
    names = ["stock", "cost", *["repairers"] * ("part" not in key)]
    known = {
        name: [np.nan_to_num(side).tolist() for side in causes.numbers[name]]
        for name in names
        if name in causes.numbers
    }
    for part, sites in places.items():
        moves = {
            name: [new[after] - old[before] for before, after in sites.values()]
            for name, (old, new) in known.items()
        }
        if not any(moves["stock"]) and not any(moves.get("repairers", ())):
            continue
        before, after = np.array(list(sites.values())).T
        held, change = int(sum(known["stock"][0][row] for row in before)), int(sum(moves["stock"]))
        row: Row = {"part": part} | ({} if "part" in key else {"site": part})
        row |= {"old": held, "new": held + change}
        row["cause"], row["detail"] = causes.of(before, after, change)
        row |= {f"{name}_change": sum(moves[name]) for name in known if name != "stock"}
        if len(key) > 1:
            moved = zip(sites, moves["stock"], strict=True)
            row["where"] = "; ".join(f"{site} {units:+,.0f}" for site, units in moved if units)
        for result, rows in ((causes.old, before), (causes.new, after)):
            if result.descriptions is not None and rows.max() >= 0:
                row["description"] = result.descriptions[rows.max()]
        yield row


def _importance(change: Row) -> tuple[float, int]:
    return -abs(change.get("cost_change", 0.0)), -abs(change["new"] - change["old"])


def _in_unit_of(old: StoredResult, new: StoredResult) -> StoredResult:
    was, now = (SECONDS.get(str(each.settings.get("time_unit"))) for each in (old, new))
    if not was or not now or was == now:
        return old
    factors = {Kind.DURATION: was / now, Kind.RATE: now / was}

    def converted(values: Any) -> Any:
        kinds = {name: _KINDS.get(name, Kind.TEXT) for name in values}
        return {
            name: each * factors[kinds[name]]
            if kinds[name].timed and type(each) is not str
            else each
            for name, each in values.items()
        }

    def limit(own: Limit) -> Limit:
        factor = factors.get(own.unit, 1.0)
        dual = own.shadow_price and own.shadow_price / factor
        level = own.limit and own.limit * factor
        return replace(own, value=own.value * factor, limit=level, shadow_price=dual)

    tables = {name: converted(getattr(old, name)) for name in ("numbers", "measures", "settings")}
    return replace(old, **tables, limits=Limits(map(limit, old.limits.each)))


def _settings(old: StoredResult, new: StoredResult) -> list[Row]:
    was, now = old.settings, new.settings
    return [
        {"setting": name, "old": was.get(name), "new": now.get(name)}
        for name in {**was, **now}
        if was and now and name in _SETTINGS and not is_same(was.get(name), now.get(name))
    ]


def _measures(old: StoredResult, new: StoredResult) -> Rows:
    def totals(result: StoredResult) -> dict[str, float]:
        summed = ["stock", "cost", *["backorders"] * (list(result.key) == ["part"])]
        found = {n: float(np.nansum(result.numbers[n])) for n in summed if n in result.numbers}
        demand, filled = (result.numbers.get(name) for name in ("fitted_demand", "fill_rate"))
        if demand is not None and filled is not None and (whole := np.nansum(demand)):
            found["fill_rate"] = float(np.nansum(demand * filled) / whole)
        return found | {n: result.measures[n] for n in _MEASURES if n in result.measures}

    was, now = totals(old), totals(new)
    names = [name for name in was if name in now and (was[name] or now[name] or name == "cost")]
    return Rows.of([{"measure": name, "old": was[name], "new": now[name]} for name in names])


def _limit_row(old: Limit, new: Limit) -> Row:
    old, new = (old.as_stated, new.as_stated) if old.assets and new.assets else (old, new)
    row: Row = {"name": new.name, "kind": new.kind}
    for field, suffix in (("value", ""), ("limit", "_limit"), ("shadow_price", "_shadow_price")):
        row |= {f"old{suffix}": getattr(old, field), f"new{suffix}": getattr(new, field)}
    return row
