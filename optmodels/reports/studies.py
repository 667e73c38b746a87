"""A comparison of methods, a frontier and a fit, as tables and charts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from optmodels.models import model_named
from optmodels.problem import Problem
from optmodels.reports import words
from optmodels.reports.cells import Amount, heading
from optmodels.reports.document import Document
from optmodels.reports.presenter import Presenter
from optmodels.reports.proof import gap_text, verdict
from optmodels.reports.view import Bars, Curves, Section, Service
from optmodels.result import Comparison, Fit, Frontier, Result
from optmodels.rows import Row, Rows
from optmodels.schema import Kind

_RESULT_KEYS = ("status", "objective", "bound", "gap", "lp_bound", "seconds")


class ComparisonReport(Presenter):
    def __init__(self, comparison: Comparison, problem: Problem) -> None:
        super().__init__(comparison, problem, comparison.results[0].config)
        self._comparison = comparison
        self._model = model_named(problem.model)
        self._rivals = [result for result in comparison if not _is_different(result)]
        ranked = [result for result in self._rivals if result.gap is not None]
        self._best = min(ranked, key=lambda r: r.gap or 0.0, default=comparison.results[0])
        self._view = self._model.view(problem, self._best)

    def table(self) -> Rows:
        return Rows.of(
            [
                {"method": result.method, **_figures(result)}
                | {"different_model": _is_different(result)}
                for result in self._comparison
            ]
        )

    def brief(self) -> Document:
        best, failures = self._best, self._comparison.failures
        warnings = dict.fromkeys(warning for r in self._comparison for warning in r.warnings)
        return Document(
            f"{best.method}: {self._view.headline}",
            verdict(best, self._view, self.units),
            self.units,
            remarks=self.contrasts(),
            overview=[self.section()],
            charts=self.gaps(),
            warnings=[
                *warnings,
                *(f"{name} gave no plan: {why}" for name, why in failures.items()),
            ],
        )

    def contrasts(self) -> list[str]:
        """What each result of a different model shows, in the model's words."""
        others = [r for r in self._comparison if _is_different(r)] if self._rivals else []
        sentences = (self._model.contrast(self.problem, self._best, other) for other in others)
        return list(filter(None, sentences))

    def section(self) -> Section:
        rows = [self._row(result) for result in self._comparison]
        rows += [{"Method": name, "Status": "no plan"} for name in self._comparison.failures]
        table = Rows.of(rows)
        kept = {n: c for n, c in table.columns.items() if any(cell is not None for cell in c)}
        kind = self._view.objective_kind
        kinds = {heading(self._view.objective): kind, "Own bound": kind, "LP bound": kind}
        note = "Gap: to the best bound of all the methods. Seconds leave out compiling."
        return Section("Methods", Rows(kept), kinds, note, in_terminal=True)

    def gaps(self) -> list[Bars]:
        gaps = {result.method: result.gap for result in self._rivals if result.gap is not None}
        if len(gaps) < 2 or not any(gaps.values()):
            return []
        series = {"Gap": list(gaps.values())}
        axis = "Distance from the best proven bound"
        return [Bars("Methods against the bound", list(gaps), series, axis, Kind.SHARE)]

    def _row(self, result: Result) -> Row:
        different = _is_different(result)
        gap = None if different or result.gap is None else Amount(_rounded(result.gap), Kind.SHARE)
        return {
            "Method": result.method,
            heading(self._view.objective): result.objective,
            "Gap": gap,
            "Own bound": result.measures.get("own_bound", result.bound),
            "LP bound": result.lp_bound,
            "Seconds": round(result.seconds, 3),
            "Status": "different model" if different else result.status,
        }


class FrontierReport(Presenter):
    def __init__(self, frontier: Frontier, problem: Problem) -> None:
        super().__init__(frontier, problem, frontier.points[0].config)
        self._points = [point for point in frontier if point.plan]

    @cached_property
    def _services(self) -> list[Service]:
        model = model_named(self.problem.model)
        return [model.view(self.problem, point).service for point in self._points]

    def table(self) -> Rows:
        return Rows.of(
            [
                {"cost": service.cost, service.name: service.level, **_figures(point)}
                for point, service in zip(self._points, self._services, strict=True)
            ]
        )

    def brief(self) -> Document:
        first, last = self._services[0], self._services[-1]
        costs = [self.units.text(service.cost, service.cost_kind) for service in (first, last)]
        levels = [self.units.text(service.level, service.kind) for service in (first, last)]
        gaps = [point.gap for point in self._points if point.gap is not None]
        proof = ""
        if all(point.gap == 0 for point in self._points):
            proof = "Each plan is the best for its limits."
        elif len(gaps) == len(self._points):
            proof = f"Each plan is within {gap_text(max(gaps))} of the best for its limits."
        return Document(
            f"From {costs[0]} to {costs[1]} takes {_inline(first.name)} "
            f"from {levels[0]} to {levels[1]}.",
            proof,
            self.units,
            overview=[self.section()],
            charts=[self.curve({})],
            warnings=list(dict.fromkeys(w for point in self._points for w in point.warnings)),
        )

    def section(self) -> Section:
        services, like = self._services, self._services[0]
        steps = [None, *(_price_of_step(*pair) for pair in pairwise(services))]
        step = "Step, per point" if like.kind is Kind.SHARE else "Step, per unit"
        gaps = [point.gap for point in self._points]
        columns: dict[str, Sequence[object]] = {
            "Cost": [service.cost for service in services],
            heading(like.name): [Amount(service.level, like.kind) for service in services],
            step: [None if price is None else Amount(price, like.cost_kind) for price in steps],
            "Gap": [None if gap is None else Amount(_rounded(gap), Kind.SHARE) for gap in gaps],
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


class FitReport(Presenter):
    def __init__(self, fit: Fit) -> None:
        super().__init__(fit, fit.problem, None)
        self._parts = fit.parts

    def table(self) -> Rows:
        return self._parts

    def brief(self) -> Document:
        rows = Rows({heading(name): cells for name, cells in self._parts.columns.items()})
        unit = self.units.time_unit
        section = Section("Demand", rows, in_terminal=True)
        return Document(
            f"The demand models of {words.counted(len(rows), 'part')}.",
            units=self.units,
            sections=[replace(section, note=f"Rates are per {unit}.") if unit else section],
            warnings=self.problem.warnings,
        )


def _is_different(result: Result) -> bool:
    return bool(result.measures.get("different_model"))


def _figures(result: Result) -> Row:
    return {key: getattr(result, key) for key in _RESULT_KEYS}


def _rounded(gap: float) -> float:
    return 0.0 if gap < 1e-9 else float(f"{gap:.3g}")


def _inline(name: str) -> str:
    return name[:1].lower() + name[1:]


def _price_of_step(before: Service, after: Service) -> float | None:
    gain = abs(after.level - before.level) * (100 if after.kind is Kind.SHARE else 1)
    return (after.cost - before.cost) / gain if gain else None
