"""One spare part held at several sites that lend to each other."""
