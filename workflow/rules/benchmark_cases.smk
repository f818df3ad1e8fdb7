# What the benchmarks run, and how each takes the whole machine.

from types import SimpleNamespace

from genebsde.steps.pipeline.fingerprint import digest

CELLS = config["trajectories"]
FULL_SIZE = CELLS == 20_000
PUBLISHED_GRID = (config["pde"]["points"], config["pde"]["paper_step"]) == (1025, 1e-4)
ON_THIS_MACHINE = workflow.is_main_process and workflow.local_exec
WHOLE_MACHINE = (workflow.resource_settings.cores or 1) if ON_THIS_MACHINE else 2

# These are defined in steps/benchmarks/networks.py. The mass-action ones have their end times.
RING = "twenty_gene"
MASS_ACTION = {"vilar": 50.0, "promoter": 50.0}

# Studies of protocols.yaml, whose first fold is timed, with any changes to its options.
TIMED_STUDIES = {
    "lotka_volterra": {},
    "repressilator": {},
    "repressilator_proteins": {},
    "yeast_times": {},
    "induction": {},
    "genes": {"genes": ["FKBP5", "NFKBIA", "TSC22D3"]},
}

BENCHMARK_PARTS = {
    "simulators": [f"simulators/{name}" for name in (*TABLES, RING, *MASS_ACTION)],
    "engines": [
        "engines/compare_sizes",
        "engines/time_schedule",
        "engines/check_hybrid",
        "engines/time_hybrid",
    ],
    "memory": ["memory"],
    "pde": ["pde"],
    "help": ["help"],
    "infer_paper": ["infer_paper"],
    "infer_joint": [f"joint/{name}.x1" for name in (*TABLES, RING)] + ["joint/five_gene.x10"],
    "infer_copies": ["infer_copies"],
    "scan": [f"scan/{genes}" for genes in config["benchmarks"]["scan_genes"]],
    "fits": [f"fits/{study}" for study in TIMED_STUDIES],
    "paper": ["paper"],
}
# Only `benchmark_fits` ever downloads.
OFFLINE_PARTS = [p for p in BENCHMARK_PARTS if p != "fits" or config["case_studies"]["folder"]]


def findings_of(*parts):
    return [f"results/benchmarks/{name}.json" for part in parts for name in BENCHMARK_PARTS[part]]


def benchmark_model(wildcards):
    folder = "benchmarks" if wildcards.network in (RING, *MASS_ACTION) else "models"
    return f"results/{folder}/{wildcards.network}.xml"


def benchmark_times(wildcards):
    if wildcards.network in MASS_ACTION:
        return [MASS_ACTION[wildcards.network]]
    return times_of("five_gene" if wildcards.network == RING else wildcards.network)


def compared_cells(wildcards):
    if wildcards.network in MASS_ACTION:
        return max(CELLS // 40, 64)
    return max(CELLS // 10, 30) if wildcards.network == RING else CELLS


def peer_cells(wildcards):
    """The peers would take minutes over as many cells as the native simulator needs."""
    return max(compared_cells(wildcards) // (12 if wildcards.network in MASS_ACTION else 5), 10)


def timed_fold(wildcards):
    folds = PROTOCOLS[wildcards.timed]["folds"]
    return SimpleNamespace(study=wildcards.timed, fold=next(iter(folds)))


def command_step(function, **settings):
    """A step that times a command, and so depends on the whole library."""
    return {
        **step(f"benchmarks.commands:{function}", **settings),
        "library": lambda wildcards: digest(PACKAGE.rglob("*.py")),
    }
