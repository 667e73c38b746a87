"""From a file, a folder or Python objects to sheets of raw cells."""
