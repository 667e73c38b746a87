"""The search for the stock of a depot and its bases."""
