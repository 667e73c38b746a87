"""The `echelon` model as the studies meet it."""

from typing import Any

from optmodels.models.base import Engine, Model
from optmodels.models.echelon.checks import faults_of, warnings_of
from optmodels.models.echelon.demand import fit_table
from optmodels.models.echelon.inventory import inventory_of
from optmodels.models.echelon.schema import SCHEMA
from optmodels.models.echelon.view import view_of


def _engine() -> Engine[Any, Any]:
    from optmodels.models.echelon import (
        margins,
        simulating,
        solving,
        supported_targets,
        verification,
    )
    from optmodels.models.echelon.instance import EchelonInstance

    return Engine(
        instance=lambda problem, spread: EchelonInstance(problem, spread=spread),
        methods=solving.methods_for,
        solve=solving.solve,
        frontier=solving.frontier,
        complete=lambda instance, plan, search: instance.given(plan),
        evaluate=verification.evaluate,
        simulate=simulating.simulated,
        margins=margins.MARGINS,
        fit=lambda instance: fit_table(instance.problem, instance.demand),
        formulate=solving.formulator,
        track_record=supported_targets.with_track_record,
    )


MODEL = Model(
    SCHEMA,
    examples={
        "ships": "Six ships and a depot, 50 parts, and a contract on each year's availability: "
        "the setting of Al Hanbali and van der Heijden's paper. Invented data.",
        "helicopters": "Three bases with local repair and sub-parts, for a long-run availability "
        "target. Invented data.",
        "transport": "Two types of aircraft with common parts and a shared sub-part, on a depot, "
        "two regional stores and five bases, with stock that may be moved. Invented data.",
    },
    check=faults_of,
    inventory=inventory_of,
    view=view_of,
    engine=_engine,
    warnings=warnings_of,
)
