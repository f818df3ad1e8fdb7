# Where the workflow is, and its checked config, whether it runs alone or as another's module.

import sys
from pathlib import Path

IMPORTED = not workflow.modifier.is_main_snakefile()
NO_RULE_BEFORE = workflow.default_target is None

# workflow.basedir would be the importing workflow's folder.
ROOT = Path(str(workflow.current_basedir)).parents[1]
# A checkout runs its own source, whatever else is installed.
if (ROOT / "workflow" / "src").is_dir():
    sys.path.insert(0, str(ROOT / "workflow" / "src"))

from genebsde.errors import GenebsdeError, InputError
from genebsde.steps.pipeline.config import resolve_config
from genebsde.steps.pipeline.config_file import check_config_file
from genebsde.steps.pipeline.imported import imported_config
from genebsde.steps.pipeline.layout import workflow_root

if not ROOT.is_dir():  # These rules were fetched from a git repository, file by file.
    ROOT = workflow_root()


configfile: str(ROOT / "config" / "config.yaml")


def stop(error):
    """End the run with one message and no traceback."""
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2 if isinstance(error, InputError) else 1)


try:
    if IMPORTED:
        config = imported_config(config, ROOT)
    else:
        for file in workflow.overwrite_configfiles:
            check_config_file(Path(file))
    config.update(resolve_config(config, ROOT / "workflow" / "schemas"))
except GenebsdeError as error:
    stop(error)
