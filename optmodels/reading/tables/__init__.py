"""From mapped columns to a checked table with one row for each key."""
