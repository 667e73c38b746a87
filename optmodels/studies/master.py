"""The Pyomo master of a result."""

from typing import Any

from optmodels.core.result import MasterSource
from optmodels.models.common.portfolios import in_full
from optmodels.studies.run import Run, solver_failures


def master_model(run: Run, source: MasterSource) -> Any:
    """Evaluate the search's columns in full, and solve their LP once more for the duals."""
    from solvers.portfolio.master.export import completed, measure_model  # It loads Pyomo.

    assert run.engine.formulate is not None
    formulation = in_full(run.engine.formulate(run.instance(), run.search))
    policies, backend = (source.plan, source.columns), run.search.backend
    with solver_failures():
        if (extended := source.extended) is None:
            master = measure_model(formulation, *policies, run.search.effort.portfolio.shown_parts)
            return completed(master, formulation, formulation.portfolio(), *policies, backend)
        for variable, value in zip(extended.extension.pyomo_variables, source.own, strict=True):
            variable.set_value(float(value), skip_validation=True)
        return completed(extended.master, formulation, extended.portfolio(), *policies, backend)
