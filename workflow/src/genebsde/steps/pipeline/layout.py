"""Where the workflow's own files are, in a checkout and in an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]


def workflow_root() -> Path:
    """The folder that holds the Snakefile, config/, data/, envs/ and workflow/."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parents[2]


def studies_folder() -> Path:
    """The package `studies`, which is shipped with the workflow and is no part of the library."""
    return workflow_root() / "workflow" / "studies"
