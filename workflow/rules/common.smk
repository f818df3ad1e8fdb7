# The parts that every rule is built from.

import json
import math
from functools import cache

from snakemake.settings.types import DeploymentMethod

from genebsde.steps.pipeline.fingerprint import fingerprint
from genebsde.steps.pipeline.layout import PACKAGE

NETWORKS = config["networks"]
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
SHOWN = {}

# Every value is quoted, so no text from a config or a file name is read by the shell.
STEP = (
    "exec {params.launch:q} {params.step:q} {params.settings:q} {params.files:q} "
    "{threads} {log:q}"
)


def evaluate(value, wildcards):
    return value(wildcards) if callable(value) else value


def named_files(files):
    return {
        name: str(value) if isinstance(value, str) else [str(item) for item in value]
        for name, value in files.items()
    }


# Hundreds of jobs can share one step.
code_of = cache(fingerprint)


def step(function, given=None, /, **settings):
    """The params of a rule whose shell command is STEP.

    `function`, as "module:name" within genebsde.steps or beginning with "studies.", is called with
    the rule's named inputs and outputs, the mapping `given` and the settings. Each may be a function
    of the wildcards. The job re-runs when a setting changes, or any module that the function imports.
    """

    def target(wildcards):
        name = evaluate(function, wildcards)
        return name if name.startswith("studies.") else f"genebsde.steps.{name}"

    def values(wildcards):
        named = {name: evaluate(value, wildcards) for name, value in settings.items()}
        return json.dumps((evaluate(given, wildcards) or {}) | named)

    python = "python" if IN_CONDA else sys.executable
    return {
        "step": target,
        "code": lambda wildcards: code_of(target(wildcards).partition(":")[0]),
        "settings": values,
        # Snakemake does not track params that are functions of the files, so moving the
        # installation re-runs nothing.
        "launch": lambda wildcards, output: [
            python,
            "-P",
            str(PACKAGE / "steps" / "pipeline" / "launch.py"),
        ],
        "files": lambda wildcards, input, output: json.dumps(
            {"input": named_files(input), "output": named_files(output)}
        ),
    }


def needs(memory_mb=400, minutes=2):
    """The resources of a rule. Either may be a function of the wildcards; both double on retry."""

    def growing(amount):
        return lambda wildcards, attempt: math.ceil(
            evaluate(amount, wildcards) * 2 ** (attempt - 1)
        )

    return {"mem_mb": growing(memory_mb), "runtime": growing(minutes)}


def reported(path, caption, category, label=None):
    """An output for results/index.html and `--report`, captioned by workflow/report/<caption>.rst."""
    SHOWN[path] = {"path": path, "caption": caption, "category": category}
    return report(
        path,
        caption=str(ROOT / "workflow" / "report" / f"{caption}.rst"),
        category=category,
        labels={"item": label or Path(path).stem},
    )
