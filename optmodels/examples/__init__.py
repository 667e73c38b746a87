"""The example problems that come with the package."""
