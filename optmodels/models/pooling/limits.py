"""The table `limits` of a `pooling` problem, as rows over the measures of its parts."""

import numpy as np

from optmodels.models.common.targets import Target
from optmodels.models.pooling.instance import PoolingInstance
from solvers.pooling.pricer import FIRST_STOCK, SITE_STOCK, SITE_UNFILLED, SITE_WAIT
from solvers.portfolio.limits import LimitRows


def rows_of(instance: PoolingInstance) -> LimitRows | None:
    rows = [_row(instance, limit) for limit in instance.limits]
    return LimitRows.stacked(rows) if rows else None


def _row(instance: PoolingInstance, limit: Target) -> LimitRows:
    """A fill rate counts only what is met from the site's own shelf."""
    weights = np.outer(limit.part_weights(instance.rate), limit.by_site)
    kind, (level, is_minimum) = SITE_STOCK, limit.right_hand_side
    if limit.measure in ("wait", "backorders"):
        kind, weights = SITE_WAIT, weights * instance.rate
    elif limit.measure == "fill_rate":
        kind, weights = SITE_UNFILLED, weights * instance.rate
    elif limit.measure != "stock":
        weights = weights * (instance.price[:, None] if limit.measure == "cost" else 1.0)
        level += float((weights * instance.owned).sum())
    part, site = np.nonzero(weights)
    measure = FIRST_STOCK + kind * weights.shape[1] + site
    terms = np.array([level]), np.zeros(len(part), np.int64), weights[part, site]
    return LimitRows.over(measure, *terms, part=part, is_minimum=is_minimum)
