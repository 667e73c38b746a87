"""The `fleet` model as the studies meet it."""

from functools import partial
from typing import Any

from optmodels.models.base import Engine, Model
from optmodels.models.common.withdrawn_parts import prepared
from optmodels.models.fleet.checks import faults_of, warnings_of
from optmodels.models.fleet.fits import fit_table
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.inventory import inventory_of
from optmodels.models.fleet.schema import SCHEMA
from optmodels.models.fleet.supersession import merged, without_demand
from optmodels.models.fleet.targets import limit_groups
from optmodels.models.fleet.view import contrast, view_of


def _engine() -> Engine[Any, Any]:
    from optmodels.models.fleet import (
        expediting,
        given_plans,
        holdout,
        margins,
        results,
        simulating,
        solving,
        supported_targets,
    )

    return Engine(
        instance=FleetInstance.of,
        methods=solving.methods_for,
        solve=supported_targets.solve,
        frontier=supported_targets.frontier,
        complete=given_plans.completed,
        evaluate=lambda instance, plan, search: results.evaluated(instance, plan, "evaluate"),
        simulate=simulating.simulated,
        margins=margins.MARGINS,
        rush_list=expediting.rush_list,
        fit=fit_table,
        formulate=solving.formulator,
        centred=solving.centred,
        track_record=holdout.with_track_record,
    )


MODEL = Model(
    SCHEMA,
    examples={
        "rail": "Two train fleets, six parts and two repair shops: Example 6 of Arts's paper, "
        "with the data that reproduce its figures.",
        "buses": "A bus depot's parts list with three years of monthly demand. Invented data.",
        "railway": "Three train fleets with common parts, two shops, and an overhaul on top of a "
        "history, in a planner's workbook. Invented data.",
        "airline": "A recommended spares list in flight hours, with scrap and a protection level "
        "for each essentiality, in a planner's workbook. Invented data.",
    },
    check=faults_of,
    inventory=inventory_of,
    view=view_of,
    engine=_engine,
    contrast=contrast,
    warnings=warnings_of,
    prepare=partial(prepared, merged, without_demand, faults_of),
    limit_groups=limit_groups,
)
