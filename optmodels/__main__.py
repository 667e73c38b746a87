"""`python -m optmodels` is the `optmodels` command."""

from optmodels.cli import command

command()
