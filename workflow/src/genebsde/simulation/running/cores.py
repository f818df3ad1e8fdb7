"""How many cores this process may keep busy."""

import os

from loky import cpu_count

# SLURM, PBS, Torque, SGE and LSF. A scheduler need not hold a job to the cores that it gave.
JOB_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


def usable_cores() -> int:
    """The least of what the machine, the affinity, the container's quota and the job allow."""
    given = (os.environ.get(name, "") for name in JOB_VARIABLES)
    return max(1, min([cpu_count(), *(int(text) for text in given if text.isdecimal())]))
