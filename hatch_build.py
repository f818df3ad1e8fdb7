"""Puts the workflow inside the wheel, and stamps each build with its git revision."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WORKFLOW = (
    "Snakefile",
    "config",
    "data",
    "envs",
    "workflow/Snakefile",
    "workflow/profiles",
    "workflow/report",
    "workflow/rules",
    "workflow/schemas",
    "workflow/studies",
)


class WorkflowHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        folder = "genebsde/_workflow/" if self.target_name == "wheel" else ""
        stamp = Path(self.scratch.name, "REVISION")
        library = runpy.run_path(f"{self.root}/workflow/src/genebsde/steps/pipeline/revision.py")
        stamp.write_text(library["code_revision"](Path(self.root)) or "")
        build_data["force_include"][str(stamp)] = f"{folder}REVISION"
        if self.target_name == "wheel":
            build_data["force_include"] |= {path: f"{folder}{path}" for path in WORKFLOW}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
