"""Which of the open repair orders to rush today."""

from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.demand.kept_tables import tables_kept
from optmodels.core.errors import InputError
from optmodels.core.study_data import RushListData
from optmodels.importing.orders import read_orders
from optmodels.models.base import OpenOrders
from optmodels.studies.run import Run, with_source
from optmodels.studies.sensitivity import Sensitivity


def expedite(run: Run, plan: Any, orders: Any, state: str | None) -> RushListData:
    spec, rush_list = run.model.schema.orders, run.engine.rush_list
    if spec is None or rush_list is None:
        raise InputError(f"The {run.problem.model} model does not expedite repairs; fleet does.")
    table, read = read_orders(orders, run.problem, spec)
    run = replace(run, problem=with_source(run.problem, orders, read))
    with tables_kept():
        analysis = Sensitivity.given(run, plan)
        has_prices = np.isfinite(analysis.money_per_unit) and analysis.shadow_prices.any()
        open_orders = OpenOrders(
            table, state, analysis.shadow_prices if has_prices else None, analysis.money_per_unit
        )
        found = rush_list(analysis.instance, analysis.plan, analysis.result, open_orders)
    warnings = (*analysis.result.warnings, *found.warnings)
    return replace(found, warnings=warnings, problem=analysis.run.problem)
