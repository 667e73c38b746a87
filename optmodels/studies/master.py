"""The Pyomo master of a result."""

from typing import Any

from optmodels.core.result import MasterSource
from optmodels.models.common.portfolios import in_full
from optmodels.studies.run import Run, solver_failures


def master_model(run: Run, source: MasterSource) -> Any:
    """Its columns are evaluated in full, and its LP is solved once more for the duals."""
    from solvers.portfolio.master.final import master_of, shown  # It loads Pyomo.

    assert run.engine.formulate is not None
    formulation = in_full(run.engine.formulate(run.instance(), run.search))
    terms = formulation, source.plan, source.columns
    with solver_failures():
        if source.extended is None:
            master = master_of(*terms, run.search.effort.portfolio.shown_parts)
            return shown(master, *terms, source.own, run.search.backend)
        with source.extended.lock:
            return shown(source.extended.master, *terms, source.own, run.search.backend)
