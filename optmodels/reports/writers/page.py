"""A document as one HTML file that needs no network, and prints well."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from optmodels.core.rows import Rows
from optmodels.core.units import Units
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document
from optmodels.reports.writers.cells import Layout, layouts
from optmodels.reports.writers.plots import svg_of

MOST_ROWS = 20_000
"""The most rows of one table. With more, a page grows too large to mail."""
_FIRST_ROWS = 10


@dataclass(frozen=True)
class _PageTable:
    section: Section
    note: str
    columns: list[Layout]
    cells: list[tuple[str, ...]]
    """Only a few rows are in the markup at a time. The script searches and sorts them all."""
    total: list[str]


def write_page(document: Document, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("optmodels.reports.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    units = document.units
    charts, appendix_charts = (
        [(c.title, Markup(svg_of(c, units)), getattr(c, "legend", "")) for c in group]
        for group in (document.charts, document.appendix_charts)
    )
    overview, sections, appendix = (
        [_table(section, units) for section in group if section.rows and section.on_page]
        for group in (document.overview, document.sections, document.appendix)
    )
    page = environment.get_template("page.html").render(
        document=document,
        charts=charts,
        appendix_charts=appendix_charts,
        overview=overview,
        sections=sections,
        appendix=appendix,
        first_rows=_FIRST_ROWS,
        version=version("optmodels"),
    )
    path.write_text(page, encoding="utf-8")


def _table(section: Section, units: Units) -> _PageTable:
    columns = layouts(section, units)
    shown = Rows({name: values[:MOST_ROWS] for name, values in section.rows.columns.items()})
    cells: list[tuple[str, ...]] = []
    for chunk in shown.chunks():
        texts = (map(column.text, values) for column, values in zip(columns, chunk, strict=True))
        cells += zip(*texts, strict=True)
    note = section.note
    if len(section.rows) > MOST_ROWS:
        note += f" Only the first {MOST_ROWS:,} of {len(section.rows):,} rows are on this page."
    total = [column.text(v) for column, v in zip(columns, section.total.values(), strict=False)]
    return _PageTable(section, note, columns, cells, total)
