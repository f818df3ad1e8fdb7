"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments)`.

Only the chosen command is imported, and it imports the numerical code within `run`, so that
`--help` answers at once.
"""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from genebsde import __version__
from genebsde.cli.console import say, show_warning
from genebsde.errors import GenebsdeError, InputError
from genebsde.model.settings import near_names

COMMANDS = {
    "infer": "infer a population's past from a model and one snapshot",
    "compare": "rank fits to the same cells by how well they predict",
    "scan": "fit one model to each gene of a table",
    "check": "print what is understood of a model and a snapshot",
    "simulate": "simulate cells exactly, and write their counts",
    "reproduce": "run the workflow: the paper, the validation or your own analyses",
    "init": "write a commented config and an example to start from",
}
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:].rstrip('.')}. See {self.prog} --help.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if argv is None:
        _collect_garbage_rarely()
    _open_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            status = _run(list(sys.argv[1:] if argv is None else argv))
        print(end="", flush=True)
    except GenebsdeError as error:
        say(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        say("Error: There is not enough memory. Ask for fewer cells, samples or times.")
        return FAILED
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has all that it wants, as with `| head`.
        _discard_output()
        return 0
    except OSError as error:
        _discard_output()
        say(f"Error: {error}")
        return FAILED
    return status


def _open_closed_streams() -> None:
    """After `2>&-` Python has None there, which libraries and child processes trip over."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_WRONLY)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "w"))


def _collect_garbage_rarely() -> None:
    """Searching the imported libraries for cycles, then and at exit, takes a sixth of a run."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _run(words: list[str]) -> int:
    name = _command(words)
    command = import_module(f"genebsde.cli.{name}")
    parser = _Parser(f"genebsde {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    if name == "reproduce":
        arguments, rest = parser.parse_known_args(words[1:])
        arguments.rest = rest
    else:
        _refuse_unknown_options(parser, words[1:])
        arguments = parser.parse_intermixed_args(_with_negatives_joined(words[1:]))
    return command.run(arguments)


def _command(words: list[str]) -> str:
    parser = _Parser(
        "genebsde",
        description="Infer the past of a cell population from a gene network and one snapshot.",
        epilog="genebsde COMMAND --help lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"genebsde {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", dest="name", required=True
    )
    for name, about in COMMANDS.items():
        commands.add_parser(name, help=about)
    return parser.parse_args(words[:1]).name


def _refuse_unknown_options(parser: argparse.ArgumentParser, words: list[str]) -> None:
    """argparse would first complain of the required option that a misspelling leaves out."""
    known = re.findall(r"--[a-z][a-z-]*", parser.format_help())
    for word in words[: words.index("--") if "--" in words else None]:
        option = word.partition("=")[0]
        if option.startswith("--") and option not in known:
            near = near_names(option, known)[:1]
            parser.error(f"there is no option {option}" + "".join(f" (try {n})" for n in near))


def _with_negatives_joined(words: list[str]) -> list[str]:
    """argparse takes the value in `--at -10,0` or `--start-time -1e3` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.match(r"-\.?\d", word) and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would fail a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
