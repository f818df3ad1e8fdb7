"""Run the Snakemake workflow. Any other options and targets are handed to Snakemake."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from genebsde.errors import InputError
from genebsde.steps.pipeline.layout import workflow_root
from genebsde.steps.pipeline.safeguards import check_writable

# Each is named after the executor that it needs.
PROFILES = ("slurm", "cluster-generic")
CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
# Options that take any number of KEY=VALUE words.
ASSIGNING = (
    "--config",
    "-C",
    "--default-resources",
    "--resources",
    "--set-resources",
    "--set-threads",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--directory",
        "-d",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where results/ and logs/ go; its config.yaml is used if it has one (default: here)",
    )
    parser.add_argument(
        "--profile", help="slurm, cluster-generic, or a Snakemake profile of your own"
    )
    parser.add_argument(
        "--brief",
        action="store_true",
        help="show progress, failures and the verdict; Snakemake's own output goes to its log",
    )
    parser.epilog = (
        "Targets: all (the default), paper, figure1 to figure7, table1 to table4, reproduction, "
        "errata, resolution, noise, paper_scheme, network_<name>, diagram_<name>, analyses, "
        "comparisons, validation, coverage, stress, stress_advice, "
        "real_cells, fitting, division, tracks, fates, benchmarks, case_studies. "
        "Any Snakemake option may follow, such as --cores 2, --configfile FILE or --dry-run. Open "
        "results/index.html for every figure and table."
    )


def run(arguments: argparse.Namespace) -> int:
    command = snakemake_command(arguments.directory, arguments.profile, arguments.rest)
    check_writable([arguments.directory, arguments.directory / ".snakemake"])
    if arguments.brief:
        from genebsde.cli.brief import run_briefly

        return run_briefly(command[3:], arguments.directory)
    # Snakemake takes this process over, so that signals reach it.
    os.execv(command[0], command)


def snakemake_command(directory: Path, profile: str | None, rest: Sequence[str]) -> list[str]:
    # Neither is needed for --help.
    from genebsde.simulation.running.cores import usable_cores
    from genebsde.steps.pipeline.config_file import check_config_file

    targets, files, options = _sort_out(rest)
    if not files and (directory / "config.yaml").is_file():
        files = [str(directory / "config.yaml")]
    for file in files:
        check_config_file(Path(file))
    command = [sys.executable, "-m", "snakemake", *targets]
    command += ["--configfile", *files] if files else []
    command += ["--snakefile", str(workflow_root() / "Snakefile")]
    command += ["--directory", str(directory.absolute())]
    if profile:
        command += ["--profile", _profile_path(profile)]
    elif "SNAKEMAKE_PROFILE" not in os.environ and not any(map(_sets_cores, options)):
        command += ["--cores", str(usable_cores())]
    if not {"--ignore-incomplete", "--ii"} & set(options):
        command.append("--rerun-incomplete")
    return command + options


def _sets_cores(option: str) -> bool:
    return option.partition("=")[0] in ("--cores", "--jobs") or option[:2] in ("-c", "-j")


def _sort_out(rest: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """Targets that Snakemake would take for values, config files, and everything else."""
    targets: list[str] = []
    files: list[str] = []
    options: list[str] = []
    option, values = "", 0
    for word in rest:
        if word.startswith("-"):
            option, _, value = word.partition("=")
            values = bool(value)
            if option not in ("--configfile", "--configfiles"):
                options.append(word)
            elif value:
                files.append(value)
            continue
        if option in ("--configfile", "--configfiles"):
            (targets if values and not word.endswith(CONFIG_SUFFIXES) else files).append(word)
        elif option in ASSIGNING and values and "=" not in word:
            targets.append(word)
        else:
            options.append(word)
        values += 1
    return targets, files, options


def _profile_path(name: str) -> str:
    if Path(name, "config.yaml").exists():
        # Snakemake looks for a profile's scripts only after it has entered --directory.
        return str(Path(name).absolute())
    if name not in PROFILES:
        return name
    plugin = f"snakemake-executor-plugin-{name}"
    if find_spec(plugin.replace("-", "_")) is None:
        install = shlex.join([sys.executable, "-m", "pip", "install", plugin])
        raise InputError(f"--profile {name} needs a plugin. Install it with: {install}")
    return str(workflow_root() / "workflow" / "profiles" / name)
