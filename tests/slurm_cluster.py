"""A real one-node SLURM cluster on loopback, from Debian's packages."""

import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from workflow_runs import wait_for

# SLURM_CONF does not reach the srun inside a job, so the file must be in its usual place.
CONFIGURATION = Path("/etc/slurm/slurm.conf")
MARK = "# Written by genebsde's `make test-cluster`, which removes it again."
PACKAGES = {
    "munged": "munge",
    "sbatch": "slurm-client",
    "slurmctld": "slurmctld",
    "slurmd": "slurmd",
}
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin"

TEMPLATE = """{mark}
ClusterName=genebsde
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


class Refusal(Exception):
    """This machine is not one on which a test may start a cluster."""


def refuse_other_clusters(configuration, environment, running):
    """`running` holds the names of the machine's processes."""
    others = [configuration.parent.with_name("slurm-llnl") / configuration.name]
    if configuration.is_symlink() or not (
        configuration.is_file() and configuration.read_text(errors="replace").startswith(MARK)
    ):
        others.append(configuration)
    signs = [str(file) for file in others if os.path.lexists(file)]
    signs += [name for name in ("SLURM_CONF", "SLURM_CONF_SERVER") if name in environment]
    signs += sorted({"slurmctld", "slurmd", "slurmdbd", "sackd"} & set(running))
    if signs:
        raise Refusal(
            f"This machine already has a SLURM cluster ({', '.join(signs)}), which is left alone. "
            "Run `make test-cluster` in a container or a virtual machine."
        )


def slurm(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=60).stdout.strip()


@contextmanager
def cluster():
    running = [process.info["name"] for process in psutil.process_iter(["name"])]
    refuse_other_clusters(CONFIGURATION, os.environ, running)
    if os.geteuid():
        raise Refusal("Starting SLURM needs root. Use a container or a virtual machine.")
    # The daemons listen on the address of the machine's name.
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        raise Refusal("The machine's name must stand for 127.0.0.1 in /etc/hosts.")
    _install()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        key = folder / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        host = socket.gethostname().partition(".")[0]
        stack.callback(CONFIGURATION.unlink, missing_ok=True)
        CONFIGURATION.write_text(
            TEMPLATE.format(mark=MARK, host=host, ports=_free_ports(), folder=folder)
        )
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        stack.enter_context(_daemon("munged", "-F", f"--socket={folder}/munge.socket", *files))
        wait_for((folder / "munge.socket").exists, 30)
        daemons = [stack.enter_context(_daemon(name, "-D")) for name in ("slurmctld", "slurmd")]
        wait_for(lambda: slurm("sinfo", "-h", "-o", "%T") == "idle", 60)
        stack.callback(_drain)
        yield daemons


def _install():
    missing = [name for tool, name in PACKAGES.items() if not shutil.which(tool, path=SEARCH_PATH)]
    if not missing:
        return
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    for words in (["update"], ["install", "-y", "--no-install-recommends", *missing]):
        subprocess.run(["apt-get", "-qq", *words], env=environment, check=True)
    services = [name for name in missing if name != "slurm-client"]
    if services and Path("/run/systemd/system").is_dir():
        subprocess.run(["systemctl", "disable", "--now", *services], check=True)


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


@contextmanager
def _daemon(name, *options):
    process = psutil.Popen([shutil.which(name, path=SEARCH_PATH), *options])
    try:
        yield process
    finally:
        family = [process, *process.children(recursive=True)]
        process.terminate()
        for survivor in psutil.wait_procs(family, timeout=10)[1]:
            survivor.kill()


def _drain():
    slurm("scancel", "--partition=main")
    wait_for(lambda: not slurm("squeue", "-h"), 90)
