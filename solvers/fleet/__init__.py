"""Searches that only the fleet model has."""
