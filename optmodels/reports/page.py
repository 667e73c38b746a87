"""A document as one HTML file that needs no network, and prints well."""

from dataclasses import dataclass
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from optmodels.reports.cells import Layout, Units, layouts
from optmodels.reports.document import Document
from optmodels.reports.plots import svg_of
from optmodels.reports.view import Network, Section
from optmodels.rows import Rows

MOST_ROWS = 20_000
"""Per table. Beyond this a page grows too large to mail."""
_FIRST_ROWS = 10


@dataclass(frozen=True)
class _Table:
    title: str
    note: str
    columns: list[Layout]
    cells: list[tuple[str, ...]]
    """Only a few rows are in the markup at a time. The script searches and sorts them all."""


def page_of(document: Document) -> str:
    environment = Environment(
        loader=PackageLoader("optmodels.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    units = document.units
    charts = [
        (
            chart.title,
            Markup(svg_of(chart, units)),
            chart.legend if isinstance(chart, Network) else "",
        )
        for chart in document.charts
    ]
    overview, sections, appendix = (
        [_table(section, units) for section in group if section.rows]
        for group in (document.overview, document.sections, document.appendix)
    )
    return environment.get_template("page.html").render(
        document=document,
        charts=charts,
        overview=overview,
        sections=sections,
        appendix=appendix,
        first_rows=_FIRST_ROWS,
        version=version("optmodels"),
    )


def _table(section: Section, units: Units) -> _Table:
    columns = layouts(section, units)
    shown = Rows({name: values[:MOST_ROWS] for name, values in section.rows.columns.items()})
    cells: list[tuple[str, ...]] = []
    for chunk in shown.chunks():
        texts = (map(column.text, values) for column, values in zip(columns, chunk, strict=True))
        cells += zip(*texts, strict=True)
    note = section.note
    if len(section.rows) > MOST_ROWS:
        note += f" Only the first {MOST_ROWS:,} of {len(section.rows):,} rows are on this page."
    return _Table(section.title, note, columns, cells)
