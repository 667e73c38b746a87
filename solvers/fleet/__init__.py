"""Stock and expediting rules for the parts of fleets."""
