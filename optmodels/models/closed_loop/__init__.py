"""Spares and repairers for a finite set of machines, when repair shops queue."""
