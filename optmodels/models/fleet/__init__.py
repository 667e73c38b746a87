"""Several fleets of assets, one stock point, and repairs that can be expedited."""
