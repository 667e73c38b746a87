"""`python -m optmodels` is the `optmodels` command."""

import sys

from optmodels.cli import main

sys.exit(main())
