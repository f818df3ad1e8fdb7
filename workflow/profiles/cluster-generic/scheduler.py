"""Submits, watches and cancels Snakemake's jobs on PBS, Torque, SGE, LSF or SLURM.

A job that succeeds leaves a marker file, so no accounting database is needed: one that has left
the queue without a marker has failed or was cancelled. Only the standard library is used, since
this runs with the login node's own python3.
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
    "-l h_vmem={mb_per_thread}M,h_rt={clock}:00",
    "lsf": "bsub -J {name} -o {log} -n {threads} -R span[hosts=1] -M {mb}MB -W {clock}",
    "slurm": "sbatch --parsable -J {name} -o {log} -c {threads} --mem={mb}M -t {clock}:00",
}
LIST = {"lsf": "bjobs -u", "slurm": "squeue -h -o %i -u"}
CANCEL = {"lsf": "bkill", "slurm": "scancel"}
MARKERS = Path(".snakemake", "finished")
LOGS = Path("logs", "cluster")
FILE_SYSTEM_DELAY_SECONDS = 10


def scheduler() -> str:
    name = os.environ.get("GENEBSDE_SCHEDULER", "").lower()
    if not name:
        signs = {"qconf": "sge", "bsub": "lsf", "sbatch": "slurm", "qsub": "pbs"}
        name = next((kind for command, kind in signs.items() if shutil.which(command)), "")
    if name not in SUBMIT:
        sys.exit(f"No scheduler is known. Set GENEBSDE_SCHEDULER to one of {', '.join(SUBMIT)}.")
    return name


def submit_command(kind: str, properties: dict, token: str) -> list:
    threads, resources = int(properties["threads"]), properties["resources"]
    name = properties.get("rule") or properties["groupid"]
    hours, minutes = divmod(int(resources["runtime"]), 60)
    command = SUBMIT[kind].format(
        name=shlex.quote(name),
        log=shlex.quote(str(LOGS / f"{name}.{token}.log")),
        threads=threads,
        slots=f"-pe smp {threads}" if threads > 1 else "",
        mb=int(resources["mem_mb"]),
        mb_per_thread=-(-int(resources["mem_mb"]) // threads),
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
    command = submit_command(scheduler(), json.loads(header.partition("=")[2]), token)
    marker = str(MARKERS.resolve() / token)
    script = f"#!/bin/sh\n/bin/sh {shlex.quote(jobscript)} && touch {shlex.quote(marker)}\n"
    reply = subprocess.run(command, input=script.encode(), stdout=subprocess.PIPE)
    job = re.search(r"^(?:Job <)?(\d[\w.-]*)", reply.stdout.decode(), re.MULTILINE)
    if reply.returncode or not job:
        sys.exit(f"{command[0]} did not take the job. {reply.stdout.decode()}")
    print(f"{job.group(1)}:{token}")


def queued(job: str) -> bool:
    """A scheduler that does not answer is taken to have the job still."""
    command = [*LIST.get(scheduler(), "qstat -u").split(), getpass.getuser()]
    reply = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    listing = reply.stdout.decode(errors="replace")
    if reply.returncode and "No unfinished job" not in listing:
        return True
    return job.partition(".")[0] in re.findall(r"^\s*(\d+)", listing, re.MULTILINE)


def status(handle: str) -> None:
    job, token = handle.split(":")
    marker = MARKERS / token
    if not marker.exists():
        if queued(job):
            print("running")
            return
        deadline = time.monotonic() + FILE_SYSTEM_DELAY_SECONDS
        while not marker.exists() and time.monotonic() < deadline:
            time.sleep(0.5)
    print("success" if marker.exists() else "failed")


def cancel(*handles: str) -> None:
    jobs = [handle.partition(":")[0] for handle in handles]
    subprocess.run([CANCEL.get(scheduler(), "qdel"), *jobs])


if __name__ == "__main__":
    {"submit": submit, "status": status, "cancel": cancel}[sys.argv[1]](*sys.argv[2:])
