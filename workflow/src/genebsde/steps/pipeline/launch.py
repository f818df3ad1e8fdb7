"""Runs a job with the copy of genebsde that this file belongs to.

A job's interpreter may lack the package (a conda environment) or hold another copy of it. Loading
it by location makes sure that the code which runs is the code which was hashed.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if __name__ == "__main__":
    spec = spec_from_file_location("genebsde", Path(__file__).resolve().parents[2] / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["genebsde"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["genebsde"])

    from genebsde.steps.pipeline.job import main

    sys.exit(main(*sys.argv[1:]))
