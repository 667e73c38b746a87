"""Reading a plan back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optmodels.files.loading import table_of
from optmodels.models import model_named
from optmodels.problem import Problem, Table


def read_plan(source: Any, problem: Problem) -> Table:
    """The decisions in a result, or in a table of the plan's columns."""
    if isinstance(source, str | Path):
        source = json.loads(Path(source).read_text())
    rows = source["plan"] if isinstance(source, Mapping) else getattr(source, "plan", source)
    return table_of(model_named(problem.model).schema.plan, list(rows))
