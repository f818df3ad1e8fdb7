"""Submits, watches and cancels Snakemake's jobs on PBS, Torque, SGE, LSF or SLURM.

A job leaves a marker file with its outcome, so no accounting database is needed: one that has left
the queue, and whose marker does not come, was killed or cancelled. Only the standard library is
used, since this runs with the login node's own python3.
"""

import getpass
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import uuid
from pathlib import Path

SUBMIT = {
    "pbs": "qsub -V -N {name} -j oe -o {log} -l select=1:ncpus={threads}:mem={mb}mb "
    "-l walltime={clock}:00",
    "torque": "qsub -V -N {name} -j oe -o {log} -l nodes=1:ppn={threads},mem={mb}mb "
    "-l walltime={clock}:00",
    "sge": "qsub -terse -V -cwd -S /bin/sh -N {name} -j y -o {log} {slots} "
    "-l h_vmem={address_mb_per_thread}M,h_rt={clock}:00",
    "lsf": "bsub -J {name} -o {log} -n {threads} -R 'span[hosts=1] rusage[mem={mb}MB]' "
    "-M {mb}MB -W {clock}",
    "slurm": "sbatch --parsable -J {name} -o {log} -c {threads} --mem={mb}M -t {clock}:00",
}
LIST = {"lsf": "bjobs -u", "slurm": "squeue -h -o %i -u"}
CANCEL = {"lsf": "bkill", "slurm": "scancel"}
MARKERS = Path(".snakemake", "finished")
LOGS = Path("logs", "cluster")
# The column of a job's state in the listing, and the states in which it will not run again.
ENDED = {
    "pbs": (-2, "[CFX]"),
    "torque": (-2, "[CFX]"),
    "sge": (4, "E.*"),
    "lsf": (2, "DONE|EXIT"),
}

# NFS can show a new file a minute late.
FILE_SYSTEM_DELAY_SECONDS = 90
# SGE limits address space, of which libraries and threads reserve far more than they use.
ADDRESS_SPACE_MB = 2000
ADDRESS_SPACE_MB_PER_THREAD = 500

# The job's own Snakemake loads numerical libraries too, and these would reserve memory for a
# thread on each of the node's cores. SGE also makes every thread's stack as large as h_vmem.
SCRIPT = """#!/bin/sh
export OMP_NUM_THREADS={threads} OPENBLAS_NUM_THREADS={threads} MKL_NUM_THREADS={threads}
export NUMBA_NUM_THREADS={threads} MALLOC_ARENA_MAX=2
ulimit -S -s 8192 2>/dev/null
if /bin/sh {jobscript}; then touch {marker}.success; else touch {marker}.failed; exit 1; fi
"""


def scheduler() -> str:
    name = os.environ.get("GENEBSDE_SCHEDULER", "").lower()
    if not name:
        signs = {"qconf": "sge", "bsub": "lsf", "sbatch": "slurm", "qsub": "pbs"}
        name = next((kind for command, kind in signs.items() if shutil.which(command)), "")
        if name == "pbs" and is_torque():
            name = "torque"
    if name not in SUBMIT:
        sys.exit(f"No scheduler is known. Set GENEBSDE_SCHEDULER to one of {', '.join(SUBMIT)}.")
    return name


def is_torque() -> bool:
    """It has the commands of PBS Pro, which says "pbs_version = ..." here, but not `select=`."""
    return bool(shutil.which("qstat")) and "version:" in ask("qstat", "--version")[1].lower()


def ask(*command: str) -> tuple:
    reply = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return reply.returncode, reply.stdout.decode(errors="replace")


def submit_command(kind: str, properties: dict, token: str) -> list:
    threads, resources = int(properties["threads"]), properties["resources"]
    name = properties.get("rule") or properties["groupid"]
    hours, minutes = divmod(int(resources["runtime"]), 60)
    address_mb = int(resources["mem_mb"]) + ADDRESS_SPACE_MB + threads * ADDRESS_SPACE_MB_PER_THREAD
    command = SUBMIT[kind].format(
        name=shlex.quote(name),
        log=shlex.quote(str(LOGS / f"{name}.{token}.log")),
        threads=threads,
        slots=f"-pe smp {threads}" if threads > 1 else "",
        mb=int(resources["mem_mb"]),
        address_mb_per_thread=-(-address_mb // threads),
        clock=f"{hours:02}:{minutes:02}",
    )
    return shlex.split(command) + shlex.split(os.environ.get("GENEBSDE_SUBMIT_OPTIONS", ""))


def submit(jobscript: str) -> None:
    """Print the scheduler's id of the job, joined to the name of its marker."""
    lines = Path(jobscript).read_text().splitlines()
    header = next(line for line in lines if line.startswith("# properties = "))
    token = uuid.uuid4().hex[:12]
    for folder in (MARKERS, LOGS):
        folder.mkdir(parents=True, exist_ok=True)
    properties = json.loads(header.partition("=")[2])
    command = submit_command(scheduler(), properties, token)
    script = SCRIPT.format(
        threads=int(properties["threads"]),
        jobscript=shlex.quote(jobscript),
        marker=shlex.quote(str(MARKERS.resolve() / token)),
    )
    reply = subprocess.run(command, input=script.encode(), stdout=subprocess.PIPE)
    job = re.search(r"^(?:Job <)?(\d[\w.-]*)", reply.stdout.decode(), re.MULTILINE)
    if reply.returncode or not job:
        sys.exit(f"{command[0]} did not take the job. {reply.stdout.decode()}")
    print(f"{job.group(1)}:{token}")


def place(job: str) -> str:
    """Queued, stuck or gone. A scheduler that does not answer is taken to have the job still."""
    kind = scheduler()
    failed, listing = ask(*LIST.get(kind, "qstat -u").split(), getpass.getuser())
    if failed and "No unfinished job" not in listing:
        return "queued"
    for fields in map(str.split, listing.splitlines()):
        if fields and fields[0].partition(".")[0] == job.partition(".")[0]:
            column, states = ENDED.get(kind, (0, ""))
            if len(fields) <= abs(column) or not re.fullmatch(states, fields[column]):
                return "queued"
            return "stuck" if kind == "sge" else "gone"
    return "gone"


def outcome(handle: str) -> str:
    job, token = handle.split(":")
    # Asking for a file that is not there yet would make NFS remember that answer.
    markers = {file.name for file in MARKERS.iterdir()}
    for result in ("success", "failed"):
        if f"{token}.{result}" in markers:
            return result
    missed = MARKERS / f"{token}.missed"
    found = place(job)
    if found == "stuck":
        cancel(handle)
        return "failed"
    if found == "queued":
        return "running"
    # Snakemake asks about one job at a time, so the wait is spread over its later questions.
    if missed.name not in markers:
        missed.write_text(str(time.time()))
    waited = time.time() - float(missed.read_text() or 0)
    return "running" if waited < FILE_SYSTEM_DELAY_SECONDS else "failed"


def status(handle: str) -> None:
    print(outcome(handle))


def cancel(*handles: str) -> None:
    jobs = [handle.partition(":")[0] for handle in handles]
    subprocess.run([CANCEL.get(scheduler(), "qdel"), *jobs], stdout=sys.stderr)


if __name__ == "__main__":
    {"submit": submit, "status": status, "cancel": cancel}[sys.argv[1]](*sys.argv[2:])
