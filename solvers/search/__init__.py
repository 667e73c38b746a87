"""What every search is given, and how it is stopped."""
