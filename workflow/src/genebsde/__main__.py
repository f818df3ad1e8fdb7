"""`python -m genebsde`."""

import sys

from genebsde.cli import main

sys.exit(main())
