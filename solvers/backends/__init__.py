"""Ways to reach a solver of linear and integer programs."""
