"""Pricers that serve every model: a table of policies, and wrappers around any other pricer."""
