"""The data and the words that all other layers share. Nothing here reads, solves or writes."""
