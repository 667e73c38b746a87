"""All that is said of one answer, ready for the terminal, the workbook or the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from optmodels.reports.cells import Units
from optmodels.reports.view import Chart, Section


@dataclass(frozen=True)
class Document:
    headline: str
    verdict: str = ""
    """What is proven of the headline."""
    units: Units = field(default_factory=Units)
    subject: str = ""
    """The model, and the file that the problem came from."""
    remarks: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    overview: Sequence[Section] = ()
    """Short tables that belong with the decision."""
    charts: Sequence[Chart] = ()
    sections: Sequence[Section] = ()
    appendix: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    footer: str = ""
    alarming: bool = False
    """A limit is broken, or cannot be met."""
