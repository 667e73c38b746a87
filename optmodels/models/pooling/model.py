"""The `pooling` model's entry in the registry. Its engine is imported on first use."""

from functools import partial
from typing import Any

from optmodels.models.base import Engine, Model
from optmodels.models.common.withdrawn_parts import prepared, withdrawal_notes
from optmodels.models.pooling.checks import faults_of
from optmodels.models.pooling.inventory import inventory_of
from optmodels.models.pooling.schema import SCHEMA
from optmodels.models.pooling.supersession import merged, without_demand
from optmodels.models.pooling.view import view_of


def _engine() -> Engine[Any, Any]:
    from optmodels.models.pooling import margins, results, solving
    from optmodels.models.pooling.instance import PoolingInstance

    return Engine(
        instance=lambda problem, spread: PoolingInstance.of(problem),
        methods=solving.methods_for,
        solve=solving.solve,
        frontier=solving.frontier,
        complete=lambda instance, plan, search: instance.given(plan),
        evaluate=lambda instance, plan, search: results.evaluated(
            instance, plan, "evaluate", search
        ),
        simulate=results.simulated,
        margins=margins.MARGINS,
        formulate=solving.formulator,
    )


MODEL = Model(
    SCHEMA,
    examples={
        "airports": "Six parts of landing aids at 17 Italian airports that lend to each other. "
        "Real places; invented demand, costs and times.",
    },
    check=faults_of,
    inventory=inventory_of,
    view=view_of,
    engine=_engine,
    warnings=withdrawal_notes,
    prepare=partial(prepared, merged, without_demand, faults_of),
)
