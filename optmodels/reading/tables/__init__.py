"""From sheets to the tables and settings of a model's schema."""
