"""The search for the best policy. Internal: the public package is `optmodels`."""
