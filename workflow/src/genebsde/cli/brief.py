"""`genebsde reproduce --brief`: progress in place of Snakemake's account, which goes to a log."""

import re
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from genebsde.cli.console import say, shown_progress
from genebsde.steps.pipeline.index import CONTENTS, standing_verdict, write_index

PROGRESS = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
UP_TO_DATE = "Nothing to be done"
STAGE = "Running the workflow"

# Only what is known to be routine is left out, so that no reason for a failure can be lost.
ROUTINE = re.compile(
    r"""^(?:
        SNAKEMAKE\n=+\n(?:\ .*\n)*
      | Job\ stats:\n(?:.+\n)*
      | (?P<indent>\ *)(?:local)?rule\ \w+:\n(?:(?P=indent)\ +\w+:.*\n)*
      | \ +shell:\n.*\n.*exit\ code\)\n
      | (?:\ *\[\w{3}\ \w{3}\ [\d :]+\].* | \d+\ of\ \d+\ steps\ .* | Execute\ \d+\ jobs.* | )\n
      | (?:Config\ file\ .*\ extended | Assuming\ unrestricted | Building\ DAG | Using\ shell
          | Provided\ | Rules\ claiming | Conda\ environments: | Select\ jobs | Finished\ job
          | Submitted\ | Complete\ log | Elapsed\ time | \ +(?:jobid|input|conda-env):
          | \ +message:\ None | RuleException:\nCalledProcessError | Shutting\ down
          | Exiting\ because | WorkflowError:\nAt\ least\ one\ job).*\n
    )""",
    re.MULTILINE | re.VERBOSE,
)
FAILED_COMMAND = re.compile(r"^Command '.*' (?=returned non-zero|died with)", re.MULTILINE)
SAID_AGAIN = re.compile(r"^(Error: .*\n(?:  \S.*\n)*)(?=(?s:.*)^\1)", re.MULTILINE)


def run_briefly(command: Sequence[str], directory: Path) -> int:
    """Snakemake's exit status. What it writes to standard output, as in a dry run, is untouched."""
    log = directory / "logs" / "reproduce" / f"{datetime.now():%Y%m%dT%H%M%S.%f}.txt"
    log.parent.mkdir(parents=True, exist_ok=True)
    results = directory / "results"
    before = _written(results / CONTENTS)
    status, account = _follow(command, log)
    if status == 0 and (UP_TO_DATE in account or _written(results / CONTENTS) != before):
        _conclude(account, results, log)
    else:
        say(unusual(account) + f"The full log is {log}")
    return status if status >= 0 else 128 - status


def unusual(account: str) -> str:
    return FAILED_COMMAND.sub("Its command ", SAID_AGAIN.sub("", ROUTINE.sub("", account)))


def _follow(command: Sequence[str], log: Path) -> tuple[int, str]:
    lines = []
    with (
        log.open("wb", buffering=0) as stream,
        subprocess.Popen(command, stderr=subprocess.PIPE) as snakemake,
        _signals_left_to(snakemake),
        shown_progress() as progress,
    ):
        assert snakemake.stderr is not None
        for line in snakemake.stderr:
            with suppress(OSError):  # On a full disk, the job's own message must still be shown.
                stream.write(line)
            lines.append(line.decode(errors="replace"))
            if steps := PROGRESS.match(lines[-1]):
                progress(STAGE, int(steps[1]) / int(steps[2]))
            elif lines[-1].startswith("Job stats:"):
                progress(STAGE, 0.0)
    return snakemake.returncode, "".join(lines)


@contextmanager
def _signals_left_to(snakemake: subprocess.Popen) -> Iterator[None]:
    """Snakemake decides how a run stops. Ctrl-C reaches it from the terminal already."""
    former = {
        signal.SIGINT: signal.signal(signal.SIGINT, lambda *_: None),
        signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate()),
    }
    try:
        yield
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


def _conclude(account: str, results: Path, log: Path) -> None:
    for line in dict.fromkeys(account.splitlines()):
        if line.startswith(("Warning", UP_TO_DATE)):
            say(line)
    say(f"The full log is {log}")
    if (results / CONTENTS).is_file():
        page = write_index(results)  # Snakemake calls no handler when there is nothing to do.
        for line in standing_verdict(results):
            say(line)
        say(f"Every figure and table: {page.absolute()}")


def _written(file: Path) -> int | None:
    return file.stat().st_mtime_ns if file.exists() else None
