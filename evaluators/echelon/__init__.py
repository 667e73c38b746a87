"""A depot and its bases: long-run backorders, and availability over an interval."""
