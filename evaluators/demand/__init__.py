"""Markov-modulated Poisson demand: its laws, and fits to what a planner knows."""
