"""What a model has to say about a result, in a form that the terminal, workbook and page share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind

MOST_BARS = 12


def measured_how(result: ResultData) -> str:
    """The end of a headline on a plan that was judged."""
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
    """Its first rows are part of the terminal's answer."""
    editable: Sequence[str] = ()
    """The columns that a planner may change in the workbook."""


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
    """Per node, such as its stock."""
    flows: Mapping[tuple[str, str], float]
    distances: Mapping[tuple[str, str], float]
    """Nodes are placed so as to keep these."""
    legend: str


Chart = Bars | Curves | SiteMap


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
    """The renderers add what all models share: the proof, the limits, the plan and the settings."""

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
