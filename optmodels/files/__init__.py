"""From the files that people really save to clean tables."""
