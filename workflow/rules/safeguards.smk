# What happens around a run: stale locks are cleared, tools are looked for, a record is kept,
# and the page of results is written.

import shutil
import time

from snakemake.logging import logger

from genebsde.steps.pipeline.index import record_contents, write_index
from genebsde.steps.pipeline.provenance import record_run
from genebsde.steps.pipeline.safeguards import (
    check_writable,
    clear_stale_locks,
    failure_messages,
    warning_messages,
)

STARTED = time.time()

# Snakemake runs no module's handlers, and the importing workflow's locks are its own affair.
if workflow.is_main_process and not IMPORTED:
    ALIVE = clear_stale_locks(Path(".snakemake", "locks"))


def check_tools():
    planned = {job.rule.name for job in workflow.dag.needrun_jobs()}
    simulates = not planned.isdisjoint({"simulate_chunk", "simulate_examples"})
    compiles_here = workflow.local_exec and not IN_CONDA
    if simulates and compiles_here and config["ssa"]["engine"] == "gillespy2":
        if not shutil.which("g++"):
            raise GenebsdeError(
                "g++ was not found, and GillesPy2 needs it. Install it (apt-get install g++), or "
                'choose the engine that needs no compiler: --config "ssa={engine: native}"'
            )
    if workflow.non_local_exec and " " in sys.executable:
        raise GenebsdeError(
            f"Snakemake cannot start cluster jobs with {sys.executable}, as its path has a space. "
            "Install genebsde in a folder without one."
        )


def planned_folders():
    jobs = workflow.dag.needrun_jobs()
    return [Path(file).parent for job in jobs for file in (*job.output, *job.log)]


def conclude():
    """After a failure too, the page shows what was made."""
    for message in warning_messages(Path("logs"), STARTED):
        logger.warning(message)
    try:
        write_index(Path("results"))
    except GenebsdeError as error:
        logger.warning(f"Warning: {error}")


onstart:
    try:
        check_tools()
        check_writable(planned_folders())
        record_run(Path("results"), config, sys.argv[1:])
        record_contents(Path("results"), SHOWN.values(), rules.reproduction.input.statistics)
    except GenebsdeError as error:
        stop(error)


onsuccess:
    conclude()
    verdict = Path(rules.reproduction.output.verdict)
    if verdict.exists() and verdict.stat().st_mtime >= STARTED:
        logger.info(verdict.read_text().rstrip())


onerror:
    conclude()
    # A job on this machine has already said it on the terminal, so --brief leaves it out.
    repeat = logger.info if workflow.local_exec else logger.error
    for message in failure_messages(Path("logs"), STARTED):
        repeat(message)
