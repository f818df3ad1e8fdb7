"""`genebsde reproduce --brief`: a logger plugin that shows Snakemake's progress and faults."""

import logging
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

import snakemake.cli
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from genebsde.cli.console import say, shown_progress
from genebsde.progress import Progress
from genebsde.steps.pipeline.index import CONTENTS, standing_verdict, write_index

STAGE = "Running the workflow"


class BriefHandler(LogHandlerBase):
    """It takes the place of Snakemake's own output, which still goes to its log."""

    writes_to_stream = has_filter = True
    writes_to_file = has_formatter = needs_rulegraph = False
    last_word = ""
    """How a call that ran no job, such as one with --unlock, says what it did."""

    def __post_init__(self) -> None:
        self._open = ExitStack()
        self._progress: Progress | None = None

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), vars(record)
        if self.common_settings.dryrun:
            if event != LogEvent.WORKFLOW_STARTED:
                print(self.format(record))
        elif event in (LogEvent.RUN_INFO, LogEvent.PROGRESS):
            BriefHandler.last_word = ""
            self._progress = self._progress or self._open.enter_context(shown_progress())
            self._progress(STAGE, fields.get("done", 0) / fields.get("total", 1))
        elif event == LogEvent.JOB_ERROR:
            say(f"A job of {fields['rule_name']} failed. See {', '.join(fields['log'])}")
        elif record.levelno >= logging.WARNING:
            say(_without_command(self.format(record)))
        elif record.levelno == logging.INFO and event is None and not self._progress:
            BriefHandler.last_word = record.getMessage()

    def close(self) -> None:
        self._open.close()
        super().close()


def run_briefly(words: Sequence[str], directory: Path) -> int:
    """Run Snakemake in this process, and return its exit status."""
    plugin = ModuleType("snakemake_logger_plugin_brief")
    vars(plugin)["LogHandler"] = BriefHandler
    LoggerPluginRegistry().register_plugin(plugin.__name__, plugin)
    directory = directory.absolute()
    earlier = _logs(directory)
    sys.argv = ["snakemake", "--logger=brief", *words]
    status = 0
    try:
        snakemake.cli.main()
    except SystemExit as ending:
        status = int(ending.code or 0)
    if status == 0 and BriefHandler.last_word:
        say(BriefHandler.last_word)
    for log in _logs(directory) - earlier:  # A dry run has none.
        say(f"The full log is {log}")
        if status == 0:
            _conclude(directory / "results")
    return status


def _without_command(message: str) -> str:
    """A job's command is thousands of characters long, and only the way it ended matters."""
    if "CalledProcessError" not in message:
        return message
    return "A job's command " + message.rpartition("' ")[2].partition("\n")[0]


def _logs(directory: Path) -> set[Path]:
    return set(directory.glob(".snakemake/log/*.log"))


def _conclude(results: Path) -> None:
    if (results / CONTENTS).is_file():
        page = write_index(results)  # Snakemake calls no handler when there is nothing to do.
        for line in standing_verdict(results):
            say(line)
        say(f"Every figure and table: {page}")
