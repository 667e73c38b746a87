"""The `closed-loop` model's entry in the registry. Its engine is imported on first use."""

from typing import Any

from optmodels.models.base import Engine, Model
from optmodels.models.closed_loop.checks import faults_of
from optmodels.models.closed_loop.inventory import inventory_of
from optmodels.models.closed_loop.schema import SCHEMA
from optmodels.models.closed_loop.view import view_of


def _engine() -> Engine[Any, Any]:
    from optmodels.models.closed_loop import margins, results, solving
    from optmodels.models.closed_loop.instance import ClosedLoopInstance

    return Engine(
        instance=lambda problem, spread: ClosedLoopInstance(problem),
        methods=solving.methods_for,
        solve=solving.solve,
        frontier=solving.frontier,
        complete=lambda instance, plan, search: instance.given(plan),
        evaluate=lambda instance, plan, search: results.evaluated(instance, plan, "evaluate"),
        simulate=results.simulated,
        margins=margins.MARGINS,
    )


MODEL = Model(
    SCHEMA,
    examples={
        "mines": "Haul-truck wheel motors at three mines with their own shops and a central "
        "workshop; spares and repairers are chosen together. Invented data.",
    },
    check=faults_of,
    inventory=inventory_of,
    view=view_of,
    engine=_engine,
)
