"""`python workflow/studies` runs the slice, on whichever genebsde that Python has."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from genebsde.steps.pipeline.job import THREAD_VARIABLES

    # Before NumPy is loaded, or its idle threads would count as CPU time.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    from studies.slice import main

    sys.exit(main(sys.argv[1:]))
