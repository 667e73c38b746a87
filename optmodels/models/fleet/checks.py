"""Every fault of a `fleet` problem that its schema cannot see."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem
from optmodels.core.text import number
from optmodels.models.common.checks import pin_faults
from optmodels.models.common.demand import mean_history_rates
from optmodels.models.common.part_rules import mean_lead_time, order_size_faults, scrap_faults
from optmodels.models.common.withdrawn_parts import (
    IGNORE_OBSOLETE,
    is_superseded,
    withdrawal_faults,
    withdrawal_notes,
)
from optmodels.models.fleet.demand import DemandForms, form_faults
from optmodels.models.fleet.groups import group_faults
from optmodels.models.fleet.supersession import Families
from optmodels.models.fleet.targets import table_faults
from optmodels.models.fleet.uses import FleetUses

LARGEST_PIPELINE = 1_000_000
"""The most demand for one part in its lead time. Time and memory grow with that demand."""


def faults_of(problem: Problem) -> list[Fault]:
    parts, forms = problem.tables["parts"], DemandForms.of(problem)
    owned, least, most = map(parts.numbers, ("owned", "min_stock", "max_stock"))
    return [
        *group_faults(problem),
        *form_faults(problem, forms),
        *(withdrawal_faults(parts, parts) or Families(problem, forms).faults()),
        *forms.uses.faults(),
        *forms.graph.faults(),
        *pin_faults(parts),
        *order_size_faults(parts, owned, least, most, LARGEST_PIPELINE),
        *scrap_faults(parts),
        *_obsolete_scrap_faults(problem, forms),
        *table_faults(forms.uses),
        *_size_faults(problem, forms),
    ]


def warnings_of(problem: Problem) -> list[str]:
    parts = problem.tables["parts"]
    found = FleetUses.of(problem).warnings() if parts.given("mtbf").any() else []
    weights = parts.numbers("criticality")
    is_canonical = parts.headers.get("criticality") == "criticality"
    if is_canonical and weights.max() > 1 and np.isin(weights, range(1, 6)).all():
        message = (
            "this is a weight: a backorder with 3 counts three times. If these are classes with 1 "
            "the most critical, rename the column, and limit each class in the limits table."
        )
        found.append(str(parts.fault(None, "criticality", message)))
    return found + withdrawal_notes(problem)


def _obsolete_scrap_faults(problem: Problem, forms: DemandForms) -> list[Fault]:
    """The model replaces each scrapped unit, which is impossible for a part that is not sold."""
    parts = problem.tables["parts"]
    is_lost = parts.given("obsolete") & ~is_superseded(parts) & (parts.numbers("scrap_rate") > 0)
    if problem.settings["obsolete_demand"] == "ignore" or not is_lost.any():
        return []
    has_demand = (forms.steady_rate > 0) | (forms.graph.peak_rates() > 0)
    has_demand |= forms.history | parts.given("overhaul_interval")
    message = (
        "this part has demand and a scrap_rate above 0, but what is scrapped or consumed cannot be "
        f"bought again, so its stock runs out and no service holds. {IGNORE_OBSOLETE} If another "
        "part takes its place, name that in superseded_by. If it can still be replaced one for "
        "one, leave this blank and set its max_stock to the stock owned."
    )
    return parts.faults(is_lost & has_demand, "obsolete", message)


def _size_faults(problem: Problem, forms: DemandForms) -> list[Fault]:
    parts = problem.tables["parts"]
    lead_time = mean_lead_time(parts, "lead_time")
    repairing = (1 - parts.numbers("scrap_rate")) * parts.numbers("lead_time")
    with np.errstate(over="ignore", invalid="ignore"):
        size = _peak_demand(problem, forms, lead_time)
    return [
        parts.fault(
            int(row),
            "purchase_lead_time" if lead_time[row] > 2 * repairing[row] else "lead_time",
            f"demand in this lead time can reach {number(size[row])} units, and the most is "
            f"{number(LARGEST_PIPELINE)}. Check the units, or count this part in packs.",
        )
        for row in np.flatnonzero(size > LARGEST_PIPELINE)
    ]


def _peak_demand(problem: Problem, forms: DemandForms, lead_time: Floats) -> Floats:
    """Estimate each part's demand in a lead time that has a peak or a burst in it."""
    parts, history, uses = problem.tables["parts"], problem.history, forms.uses
    burst = np.fmax(parts.numbers("variance_to_mean"), 0) * 10
    sizes = [forms.graph.peak_rates() * lead_time, forms.steady_rate * lead_time + burst]
    if history is not None:
        past, rate = history.quantities, mean_history_rates(history)
        burst = past.max(axis=1, where=past == past, initial=0) - rate * history.period_length
        sizes.append(rate * lead_time + burst * 10)
    overhauled = np.fmax(uses.by_part(uses.installed) / parts.numbers("overhaul_duration"), 0)
    return np.asarray(np.fmax.reduce(sizes) + overhauled * lead_time)
