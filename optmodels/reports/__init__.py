"""Data as people read it. A report starts no solve, and knows no model."""
