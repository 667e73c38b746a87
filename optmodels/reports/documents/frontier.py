"""Cost against service, as a table and a curve."""

from collections.abc import Sequence
from itertools import pairwise

from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import gap_text, heading
from optmodels.core.units import Amount
from optmodels.core.view import Curves, Section, Service
from optmodels.reports.documents.document import Document, Subject
from optmodels.reports.documents.verdict import figures_of, rounded_gap, under_rules


class FrontierReport:
    def __init__(self, subject: Subject, points: Sequence[ResultData]) -> None:
        self._points, self._units = points, subject.units
        views = [subject.view(point) for point in points]
        self._services = [view.service for view in views]
        self._rules = list(dict.fromkeys(rule for view in views for rule in view.proof_rules))

    def table(self) -> Rows:
        return Rows.of(
            [
                {"cost": service.cost, service.name: service.level, **figures_of(point)}
                for point, service in zip(self._points, self._services, strict=True)
            ]
        )

    def document(self) -> Document:
        first, last = self._services[0], self._services[-1]
        costs = [self._units.text(service.cost, service.cost_kind) for service in (first, last)]
        levels = [self._units.text(service.level, service.kind) for service in (first, last)]
        gaps = [point.gap for point in self._points if point.gap is not None]
        proof = ""
        if all(point.gap == 0 for point in self._points):
            proof = "Each plan is the best for its limits."
        elif len(gaps) == len(self._points):
            proof = f"Each plan is within {gap_text(max(gaps))} of the best for its limits."
        return Document(
            f"From {costs[0]} to {costs[1]} takes {_inline(first.name)} "
            f"from {levels[0]} to {levels[1]}.",
            under_rules(proof, self._rules),
            overview=[self.section()],
            charts=[self.curve({})],
            warnings=list(dict.fromkeys(w for point in self._points for w in point.warnings)),
        )

    def section(self) -> Section:
        services, like = self._services, self._services[0]
        steps = [None, *(_cost_of_step(*pair) for pair in pairwise(services))]
        step = "Step, per point" if like.kind is Kind.SHARE else "Step, per unit"
        gaps = [point.gap for point in self._points]
        columns: dict[str, Sequence[object]] = {
            "Cost": [service.cost for service in services],
            heading(like.name): [Amount(service.level, like.kind) for service in services],
            step: [None if cost is None else Amount(cost, like.cost_kind) for cost in steps],
            "Gap": [None if gap is None else Amount(rounded_gap(gap), Kind.SHARE) for gap in gaps],
            "Status": [point.status for point in self._points],
        }
        note = f"Step: what the gain in {_inline(like.name)} over the row above costs."
        return Section("Frontier", Rows(columns), {"Cost": like.cost_kind}, note, in_terminal=True)

    def curve(self, marks: dict[str, Service]) -> Curves:
        like = self._services[0]
        return Curves(
            "Cost against service",
            {"Best plans found": [(service.cost, service.level) for service in self._services]},
            ("Cost", heading(like.name)),
            (like.cost_kind, like.kind),
            {name: (service.cost, service.level) for name, service in marks.items()},
        )


def _inline(name: str) -> str:
    return name[:1].lower() + name[1:]


def _cost_of_step(before: Service, after: Service) -> float | None:
    gain = abs(after.level - before.level) * (100 if after.kind is Kind.SHARE else 1)
    return (after.cost - before.cost) / gain if gain else None
