"""The work behind the commands. A study solves and evaluates, and returns data."""
