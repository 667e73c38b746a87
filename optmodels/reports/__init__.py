"""A result as terminal text, as a file, as a workbook and as a page."""
