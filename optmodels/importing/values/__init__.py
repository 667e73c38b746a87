"""Questions on the values in a table: their units, odd rows, and repeated rows."""
