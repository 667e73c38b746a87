"""Several methods against the best bound, as a table and a chart."""

from optmodels.core.result import ComparisonData, ResultData, is_other_model
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import heading
from optmodels.core.units import Amount
from optmodels.core.view import Bars, Section
from optmodels.reports.documents.document import Document, Subject, without_blank_columns
from optmodels.reports.documents.verdict import figures_of, rounded_gap, verdict


class ComparisonReport:
    def __init__(self, subject: Subject, comparison: ComparisonData) -> None:
        self._subject, self._units = subject, subject.units
        self._results, self._failures = comparison.results, comparison.failures
        self._plans = [result for result in self._results if not is_other_model(result)]
        ranked = [result for result in self._plans if result.gap is not None]
        self._best = min(ranked, key=lambda r: r.gap or 0.0, default=comparison.results[0])
        self._view = subject.view(self._best)

    def table(self) -> Rows:
        return Rows.of(
            [
                {"method": result.method, **figures_of(result)}
                | {"different_model": is_other_model(result)}
                for result in self._results
            ]
        )

    def document(self) -> Document:
        best, failures = self._best, self._failures
        warnings = dict.fromkeys(warning for r in self._results for warning in r.warnings)
        return Document(
            f"{best.method}: {self._view.headline}",
            verdict(best, self._view, self._units),
            remarks=[*filter(None, [self._view.alert]), *self.contrasts()],
            overview=[self.section()],
            charts=self.gaps(),
            warnings=[
                *warnings,
                *(f"{name} gave no plan: {why}" for name, why in failures.items()),
            ],
        )

    def contrasts(self) -> list[str]:
        """What each result of a different model shows, in the model's words."""
        others = [r for r in self._results if is_other_model(r)] if self._plans else []
        sentences = (self._subject.contrast(self._best, other) for other in others)
        return list(filter(None, sentences))

    def section(self, with_seconds: bool = True) -> Section:
        """The table of methods. A report omits the times, since its runs share cached tables."""
        untimed = {} if with_seconds else {"Seconds": None}
        rows = [self._row(result) | untimed for result in self._results]
        rows += [{"Method": name, "Status": "no plan"} for name in self._failures]
        kind = self._view.objective_kind
        kinds = {heading(self._view.objective): kind, "Own bound": kind, "LP bound": kind}
        note = "Gap: to the best bound of all the methods."
        note += " Seconds leave out compiling." * with_seconds
        return Section("Methods", without_blank_columns(rows), kinds, note, in_terminal=True)

    def gaps(self) -> list[Bars]:
        gaps = {result.method: result.gap for result in self._plans if result.gap is not None}
        if len(gaps) < 2 or not any(gaps.values()):
            return []
        series = {"Gap": list(gaps.values())}
        axis = "Distance from the best proven bound"
        return [Bars("Methods against the bound", list(gaps), series, axis, Kind.SHARE)]

    def _row(self, result: ResultData) -> Row:
        different = is_other_model(result)
        gap = (
            None if different or result.gap is None else Amount(rounded_gap(result.gap), Kind.SHARE)
        )
        return {
            "Method": result.method,
            heading(self._view.objective): result.objective,
            "Gap": gap,
            "Own bound": result.totals.as_dict().get("own_bound", result.bound),
            "LP bound": result.lp_bound,
            "Seconds": round(result.seconds, 3),
            "Status": "different model" if different else result.status,
        }
