"""The data model, checks and views that several models share."""
