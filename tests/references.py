"""Finds the public reference files, which are read in place and are not part of the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FOLDER = Path(os.environ.get("GENEBSDE_REFERENCE", ROOT.parent / "shared" / "reference"))


def reference(*parts):
    """The path of a reference file or folder; skips the calling test if it is absent."""
    path = FOLDER.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"reference file {'/'.join(parts)} is absent; set GENEBSDE_REFERENCE")
    return path
