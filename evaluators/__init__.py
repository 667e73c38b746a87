"""The performance of one given policy. Internal: the public package is `optmodels`."""
