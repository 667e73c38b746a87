"""The forms in which it is said: terminal, workbook, page, JSON and CSV."""
