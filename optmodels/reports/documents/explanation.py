"""Why one part has its stock, in a few sentences and one table."""

from evaluators.demand.history import CAP_RULE
from optmodels.core.rows import Row
from optmodels.core.schema import Kind
from optmodels.core.study_data import ExplanationData
from optmodels.core.text import counted, listed, number, percent, quoted, rounded
from optmodels.core.units import SECONDS
from optmodels.core.view import Curves, Section
from optmodels.reports.documents.document import Document, Subject, without_blank_columns
from optmodels.reports.documents.verdict import AS_GOOD_AS_NONE

_REASONS = {
    "min_stock": "Your min_stock decides: it allows no fewer.",
    "max_stock": "Your max_stock decides: it allows no more.",
    "superseded_by": "It is superseded: its demand and stock count under its successor.",
    "obsolete": "It is obsolete, so no more can be bought.",
    "max_cover": "Your max_cover decides: it allows no more to be bought.",
    "beyond_history": f"Its history decides: no more is bought than {CAP_RULE}, unless you set "
    "beyond_history to allow.",
    "min_fill_rate": "Its own min_fill_rate decides: with fewer, it would fall short of that.",
    "unpriced_fill_rate": "It has no price, so it gets just enough for a fill rate.",
    "owned": "What you own decides: every plan keeps it, and this one buys no more.",
    "demand": "It has no demand, so it needs no spares.",
    "cost": "Its own costs decide: those of holding, against those of transfers and stockouts.",
    "ample": "No target decides: it hardly ever runs out, so more would gain nothing.",
    "plan": "The plan that you gave decides, and no target or pin.",
}


class ExplanationReport:
    def __init__(self, subject: Subject, data: ExplanationData) -> None:
        self._subject, self._units = subject, subject.units
        self._data, self._steps = data, list(data.steps)
        self._own = next(n for n, step in enumerate(self._steps) if step["stock"] == data.stock)
        self._money = Kind.SPENDING if subject.problem.model == "pooling" else Kind.MONEY

    def document(self) -> Document:
        data, own = self._data, self._steps[self._own]
        name = data.part + f" ({data.description})" * bool(data.description)
        is_site = self._subject.inventory(self._subject.problem).noun == "site"
        bought, cost = max(data.stock - data.owned, 0), self._units.text(own["cost"], self._money)
        purchase = f"{data.owned:,} owned, and {f'{bought:,}' if bought else 'none'} to buy"
        purchase += f" for {cost}" * (bought > 0 and self._money is Kind.MONEY and not is_site)
        sides = [self._side(self._own + way) for way in (-1, 1)]
        remarks = [" ".join([self._demand(), *data.remarks]), *sides, self._shorter_repair()]
        curve = {"Backorders": [(step["stock"], step["backorders"]) for step in self._steps]}
        marks = {"The plan": (data.stock, own["backorders"])}
        kinds = Kind.COUNT, Kind.NUMBER
        return Document(
            f"Keep {data.stock:,} {'at' if is_site else 'of'} {name}: {purchase}.",
            remarks=list(filter(None, [self._reason(), *remarks])),
            overview=[self._section()],
            charts=[
                Curves("Backorders against stock", curve, ("stock", "backorders"), kinds, marks)
            ],
            warnings=data.warnings,
        )

    def _reason(self) -> str:
        data = self._data
        if data.decided_by in _REASONS:
            return _REASONS[data.decided_by]
        if data.limit is None:
            return "No target depends on it."
        target = "The budget" if data.limit == "Budget" else f'The target "{data.limit}"'
        if data.decided_by == "min_order":
            order = data.stock - data.owned
            return f"{target} decides, and its min_order allows no purchase below {order:,}."
        if data.decided_by == "pack_size":
            pack = self._steps[-1]["stock"] - self._steps[-2]["stock"]
            return f"{target} decides, in whole packs of {pack:,}."
        return f"{target} decides."

    def _demand(self) -> str:
        data = self._data
        if not data.demand:
            return ""
        away = self._time(data.pipeline / data.demand)
        return (
            f"Demand is {self._units.rate(data.demand, 3)}, and a failed unit is away for {away}, "
            f"so the pipeline holds {number(data.pipeline, 3)} on average."
        )

    def _side(self, position: int) -> str:
        if not 0 <= position < len(self._steps):
            return ""
        step, own = self._steps[position], self._steps[self._own]
        count, extra = step["stock"] - own["stock"], step["extra_cost"]
        which = (
            f"{'One' if abs(count) == 1 else f'{abs(count):,}'} {'more' if count > 0 else 'fewer'}"
        )
        which += f", best at {step['site']}," if step.get("site") else ""
        amount = self._units.text(abs(extra), self._money) if extra else "nothing"
        spending = f"{'cost' if extra > 0 or (count > 0 and not extra) else 'save'} {amount}"
        saved, fill_rate = step["backorders_saved"], step["fill_rate"]
        service = "hardly change its service"
        if abs(saved) >= AS_GOOD_AS_NONE:
            service = (
                f"{'remove' if saved > 0 else 'add'} {counted(rounded(abs(saved)), 'backorder')}"
            )
            service += "" if fill_rate is None else f", for a fill rate of {percent(fill_rate, 3)}"
        said = f"{which} would {spending} and {service}."
        if step["net_gain"] is not None and abs(worth := step["net_gain"] + extra) >= 0.005:
            amount = self._units.text(rounded(abs(worth)), self._money)
            said += (
                f" For the targets, that is a {'gain' if worth > 0 else 'loss'} of about {amount}."
            )
        newly = [quoted(name) for name in step["missed"] if name not in own["missed"]]
        return said + f" The plan would then miss {listed(newly, most=3)}." * bool(newly)

    def _shorter_repair(self) -> str:
        if (saving := self._data.shorter_repair) is None:
            return ""
        opening = f"Taking {self._time(saving['time'])} off its lead time of "
        opening += f"{self._time(saving['lead_time'])} would"
        if saving["backorders"] < AS_GOOD_AS_NONE and (saving["worth"] or 0.0) < 0.005:
            return f"{opening} gain next to nothing."
        worth = self._units.text(rounded(saving["worth"] or 0.0), self._money)
        saved = counted(rounded(saving["backorders"]), "backorder")
        in_money = f" In all, that is worth about {worth}."
        return f"{opening} remove {saved}.{in_money * bool(saving['worth'])}"

    def _time(self, value: float) -> str:
        """Format a lead time; in days if the problem's unit of time is longer than a week."""
        if (unit := self._units.time_unit) is None:
            return f"{counted(rounded(value, 3), 'unit')} of time"
        shown = "day" if SECONDS[unit] > SECONDS["week"] else unit
        return self._units.said(self._units.stated(value, Kind.DURATION, shown), 3)

    def _section(self) -> Section:
        rows = without_blank_columns([self._row(n, step) for n, step in enumerate(self._steps)])
        kinds = {"Cost": self._money, "Fill rate": Kind.SHARE, "Availability": Kind.SHARE}
        note = "Each row is the whole plan, evaluated with only this stock changed."
        note += " Availability counts all parts." * ("Availability" in rows.columns)
        return Section("Stocks around the plan's", rows, kinds, note, in_terminal=True)

    def _row(self, position: int, step: Row) -> Row:
        change = "the plan" if position == self._own else f"{step['stock'] - self._data.stock:+,}"
        change += f", {step['site']}" if step.get("site") else ""
        targets = f"misses {listed(step['missed'], most=2)}" if step["missed"] else "met"
        return {
            "Step": change + " (not allowed)" * (not step["allowed"]),
            "Stock": step["stock"],
            "Cost": step["cost"],
            "Backorders": step["backorders"],
            "Fill rate": step["fill_rate"],
            "Availability": step["availability"],
            "Targets": targets if self._data.limit or step["missed"] else None,
        }
