"""Spares and repairers for the closed-loop model."""
