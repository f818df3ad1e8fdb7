"""Write a commented config and an example to start a project from."""

import argparse
import shlex
from pathlib import Path

from genebsde.errors import InputError
from genebsde.steps.pipeline.layout import workflow_root
from genebsde.storage import atomic_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="made if it does not exist")


def run(arguments: argparse.Namespace) -> int:
    root, directory = workflow_root(), arguments.directory
    examples = sorted(file for file in (root / "data" / "example").iterdir() if file.is_file())
    copies = {directory / "config.yaml": root / "config" / "starter.yaml"}
    copies |= {directory / "example" / file.name: file for file in examples}
    for target, source in copies.items():
        if target.exists() and not (
            target.is_file() and target.read_bytes() == source.read_bytes()
        ):
            raise InputError(f"{target} exists, and would be overwritten. Choose another folder.")
    for target, source in copies.items():
        with atomic_path(target) as scratch:
            scratch.write_bytes(source.read_bytes())
        print(f"Wrote {target}")
    print(
        "\nEdit config.yaml, or try it as it is:\n"
        f"  genebsde reproduce --directory {shlex.quote(str(directory))} analyses network_toggle"
    )
    return 0
