"""What a model has to say about a result, in a form that the terminal, workbook and page share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind

MOST_BARS = 12
LONGEST_LABEL = 40
_NAME_ENDS = 8
TOTALS = {
    "stock": ("Spares in stock", Kind.COUNT),
    "cost": ("Cost", Kind.MONEY),
    "backorders": ("Backorders", Kind.NUMBER),
    "fill_rate": ("Fill rate", Kind.SHARE),
    "availability": ("Availability", Kind.SHARE),
    "mean_wait": ("Mean wait", Kind.DURATION),
    "expedited_rate": ("Expedited repairs", Kind.RATE),
}
"""How a plan's totals are named and shown where two plans stand side by side."""


def part_label(name: str, description: str | None) -> str:
    """Label a part in a chart. A long name loses its middle, to leave room for the description."""
    label = " ".join(filter(None, [name, description]))
    if description and len(label) > LONGEST_LABEL and len(name) > 2 * _NAME_ENDS + 1:
        return f"{name[:_NAME_ENDS]}…{name[-_NAME_ENDS:]} {description}"
    return label


def measured_how(result: ResultData) -> str:
    """The words with which the headline of a simulation or a replay ends."""
    return {"simulate": " in the simulation", "replay": " on the history"}.get(result.method, "")


@dataclass(frozen=True)
class Section:
    """A table for people, most important row first. Its column names are its headers."""

    title: str
    rows: Rows
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """How to format a column of numbers, if not as plain numbers."""
    note: str = ""
    in_terminal: bool = False
    """Whether the terminal shows the table's first rows."""
    editable: Sequence[str] = ()
    """The columns that a planner may change in the workbook."""
    alarms: int = 0
    """The number of leading rows that are shown in red."""
    total: Row = field(default_factory=dict)
    leads: bool = False
    """Whether the table comes before the charts, and shows in the workbook's summary too."""
    folded: bool = False
    """Whether the page hides the table until the reader opens it."""
    on_page: bool = True

    def first_rows(self, count: int) -> list[Row]:
        """Return the first rows and, if there is a total, the sum of the rest and that total."""
        rows = self.rows[:count]
        if self.total and len(self.rows) > count:
            rest = {
                name: total - sum(row[name] or 0 for row in rows) if type(total) is float else None
                for name, total in self.total.items()
            }
            rows.append(rest | {next(iter(rest)): f"{len(self.rows) - count:,} more"})
        return rows + [self.total] * bool(self.total)

    def totalled(self, *names: str) -> "Section":
        """Add a row of totals for those of these columns that the table has."""
        columns = self.rows.columns
        sums = {n: np.nansum(np.asarray(columns[n], float)).item() for n in names if n in columns}
        total = dict.fromkeys(columns) | dict.fromkeys(list(columns)[:1], "Total") | sums
        return replace(self, total=total) if sums and len(self.rows) > 1 else self


@dataclass(frozen=True)
class Bars:
    """Horizontal bars in the given order, one per label and series. Only the first are drawn."""

    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float]]
    axis: str
    kind: Kind = Kind.NUMBER


@dataclass(frozen=True)
class Curves:
    title: str
    series: Mapping[str, Sequence[tuple[float, float]]]
    axes: tuple[str, str]
    kinds: tuple[Kind, Kind] = (Kind.NUMBER, Kind.NUMBER)
    marks: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Named points, such as the plan or the contract."""


@dataclass(frozen=True)
class SiteMap:
    title: str
    sizes: Mapping[str, float]
    """The size of each site's marker, such as its stock."""
    flows: Mapping[tuple[str, str], float]
    distances: Mapping[tuple[str, str], float]
    """The distances between sites, which the drawing keeps as well as it can."""
    legend: str


@dataclass(frozen=True)
class SiteTree:
    title: str
    suppliers: Mapping[str, str]
    units: Mapping[str, float]
    """The spares at each site, in depth-first order from the root, which `worth` also has."""
    worth: Mapping[str, float]
    legend: str


Chart = Bars | Curves | SiteMap | SiteTree


@dataclass(frozen=True)
class Service:
    """One result as a point of cost against service."""

    cost: float
    level: float
    name: str
    kind: Kind = Kind.NUMBER
    cost_kind: Kind = Kind.MONEY


@dataclass(frozen=True)
class View:
    """A model's part of a report, to which the proof, limits, plan and settings are added."""

    headline: str
    """The decision in a sentence, such as `Buy 54 parts for EUR 872,000.`"""
    objective: str
    """What the objective measures, such as `cost` or `availability`."""
    objective_kind: Kind
    service: Service
    facts: Mapping[str, str] = field(default_factory=dict)
    """A few headline measures, formatted."""
    sections: Sequence[Section] = ()
    charts: Sequence[Chart] = ()
    plan_kinds: Mapping[str, Kind] = field(default_factory=dict)
    """How to format the plan's columns."""
    remarks: Sequence[str] = ()
    """Sentences that follow the proof."""
    methods: Mapping[str, str] = field(default_factory=dict)
    """Formatted facts about the method, for the appendix."""
    alert: str = ""
    """Sentences that the answer leads with, on poor service that the targets' means hide."""
    proof_rules: Sequence[str] = ()
    """The rules that the search kept though the user did not state them. Each completes the
    phrase `among plans that`, with which the claim of the bound then ends."""
