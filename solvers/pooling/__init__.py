"""Where to keep the spares of parts that sites lend to each other."""
