"""The stocks that the columns `owned`, `pack_size` and `min_order` allow."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Floats
from optmodels.models.common.columns import MOST_SPARES
from solvers.portfolio.allowed_stocks import AllowedStocks


def allowed_stocks(columns: Mapping[str, Floats]) -> AllowedStocks:
    """Only `owned` must be among the columns. A blank cell sets no restriction."""
    blank = np.full(columns["owned"].shape, np.nan)
    return AllowedStocks._make(
        np.fmax(columns.get(name, blank), least).clip(max=MOST_SPARES).astype(np.int64)
        for name, least in (("owned", 0), ("pack_size", 1), ("min_order", 0))
    )
