"""Which commit the code is from. The build runs this file too, so it imports nothing of ours."""

import subprocess
from pathlib import Path


def code_revision(root: Path) -> str | None:
    """The git commit, ending in -dirty if files were edited. A build stores it in REVISION."""
    if (root / "REVISION").is_file():
        return (root / "REVISION").read_text().strip() or None
    if not (root / ".git").exists():
        return None
    describe = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.check_output(describe, cwd=root, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
