# What happens around a run: stale locks are cleared, tools are looked for, a record is kept.

import shutil
import time

from genebsde.steps.pipeline.failures import failure_messages
from genebsde.steps.pipeline.folders import check_writable
from genebsde.steps.pipeline.locks import clear_stale_locks
from genebsde.steps.pipeline.provenance import record_run

STARTED = time.time()

if workflow.is_main_process:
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


onstart:
    try:
        check_tools()
        check_writable(planned_folders())
        record_run(Path("results"), config, sys.argv[1:])
    except GenebsdeError as error:
        stop(error)


onsuccess:
    verdict = Path(rules.reproduction.output.verdict)
    if verdict.exists() and verdict.stat().st_mtime >= STARTED:
        print(verdict.read_text(), end="", file=sys.stderr)


onerror:
    print(*failure_messages(Path("logs"), STARTED), sep="\n", file=sys.stderr)
