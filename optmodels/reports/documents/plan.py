"""One result as a document: brief for the terminal, and in full for the workbook and the page."""

from dataclasses import replace

from optmodels.core.result import Background, ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.text import counted, number
from optmodels.core.view import Chart, Section, View
from optmodels.reports.documents.appendix import limits_section, proof_section
from optmodels.reports.documents.comparison import ComparisonReport
from optmodels.reports.documents.convergence import convergence
from optmodels.reports.documents.document import Document, Subject
from optmodels.reports.documents.frontier import FrontierReport
from optmodels.reports.documents.plan_table import plan_section
from optmodels.reports.documents.purchase_caps import purchase_caps_section
from optmodels.reports.documents.shadow_prices import shadow_price_sentences
from optmodels.reports.documents.shorter_repairs import shorter_section
from optmodels.reports.documents.targets import missed, standing, targets_section, unstocked_section
from optmodels.reports.documents.today import pins_remark, today_chart, today_section
from optmodels.reports.documents.verdict import APPROXIMATION, verdict


def plan_document(subject: Subject, result: ResultData, background: Background | None) -> Document:
    """The document for the terminal; or with a `background`, that for the workbook and the page."""
    view, units = subject.view(result), subject.units
    evaluator = f", evaluator {result.evaluator}" if result.evaluator else ""
    seconds = number(result.seconds, 2)
    document = Document(
        view.headline,
        verdict(result, view, units),
        remarks=[*_kept(subject, result, view), *view.remarks],
        facts={**view.facts, **view.methods},
        overview=[targets_section(result, units), *_own_variables(result)],
        charts=view.charts,
        sections=view.sections,
        warnings=result.warnings,
        footer=f"Model {result.model}, method {result.method}{evaluator}; {seconds} s.",
        alarming=bool(missed(result)) or result.status == "violated" or bool(view.alert),
        standing=standing(result, units, view.alert),
        notes={"Shadow prices": shadow_price_sentences(result, view, units)},
        appendix_charts=convergence(result, view),
    )
    document = subject.completed(document)
    return document if background is None else _in_full(document, subject, result, view, background)


def no_plan_document(result: ResultData) -> Document:
    """The proof that no plan meets a limit, which is the result's last warning."""
    *others, reason = result.warnings
    return Document("There is no feasible plan.", reason, warnings=others, alarming=True)


def _kept(subject: Subject, result: ResultData, view: View) -> list[str]:
    if (kept := result.totals.kept) is None:
        return []
    whole = counted(kept["parts"], subject.inventory(subject.problem).noun)
    said = f"Against {kept['from']}, the stock changes for {kept['changed']:,} of {whole}."
    if kept["changed"] < kept["changed_afresh"]:
        afresh = subject.units.text(kept["objective_afresh"], view.objective_kind, 6)
        said += f" A fresh plan would change {kept['changed_afresh']:,}"
        said += f", and cost {afresh}." if view.objective == "cost" else "."
    return [said + " A wider gap may keep more." * bool(kept["changed"])]


def _in_full(
    document: Document, subject: Subject, result: ResultData, view: View, background: Background
) -> Document:
    """Order the report for a manager: targets, today and purchases, and the method last."""
    overview, charts = list(document.overview), list(document.charts)
    remarks, sections, units = list(document.remarks), list(document.sections), subject.units
    appendix, method_charts = [proof_section(result, view, units)], list[Chart]()
    if today := background.today:
        price = subject.inventory(subject.problem).price
        overview.insert(1, today_section(today, result, view, price, units))
        charts[:0] = today_chart(today, result)
    if background.unpinned:
        remarks.append(pins_remark(result, background.unpinned, view, units))
    if (unstocked := unstocked_section(result)).rows:
        sections.append(unstocked)
    if background.shorter_repairs:
        sections.append(shorter_section(background.shorter_repairs, result, view, units))
    if background.capped:
        sections.append(purchase_caps_section(result, background.capped, units))
    if len((others := background.alternatives).frontier) > 1:
        frontier = FrontierReport(subject, others.frontier)
        charts.insert(0, frontier.curve({"This plan": view.service}))
    if others.comparison:
        methods = ComparisonReport(subject, others.comparison)
        method_charts += methods.gaps()
        table = methods.section(with_seconds=False)
        appendix.append(replace(table, note=" ".join([*methods.contrasts(), table.note])))
    is_said = document.standing and not is_decision(result)
    return replace(
        document,
        verdict=APPROXIMATION * (result.evaluator == "approximate")
        if is_said
        else verdict(result, view, units, with_bound=False),
        remarks=list(filter(None, remarks)),
        facts=view.facts,
        overview=overview,
        charts=charts,
        sections=[*sections, plan_section(result, subject.problem, subject.schema, view)],
        appendix=[*appendix, *document.appendix, limits_section(result)],
        appendix_charts=[*method_charts, *document.appendix_charts],
        warnings=[*document.warnings, *background.omissions, *others.omissions],
        footer="",
    )


def _own_variables(result: ResultData) -> list[Section]:
    if not (values := result.totals.own_variables):
        return []
    shown = {name: value for name, value in values.items() if abs(value) > 1e-9}
    note = "Those that are 0 are left out." if len(shown) < len(values) else ""
    rows = Rows({"Variable": list(shown), "Value": list(shown.values())})
    return [Section("Your variables", rows, note=note)] if shown else []
