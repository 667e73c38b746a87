"""Where to keep spares when sites lend to each other."""
