# What the benchmarks run, and how each takes the whole machine.

from genebsde.steps.pipeline.fingerprint import digest

CELLS = config["trajectories"]
FULL_SIZE = CELLS == 20_000
PUBLISHED_GRID = (config["pde"]["points"], config["pde"]["paper_step"]) == (1025, 1e-4)
ON_THIS_MACHINE = workflow.is_main_process and workflow.local_exec
WHOLE_MACHINE = (workflow.resource_settings.cores or 1) if ON_THIS_MACHINE else 2

# A ring in which each gene represses the next, and activates itself and the fifth after it.
RING = "twenty_gene"
RING_MODEL = {
    "nu": [0.5, 1] * 10,
    "rho": [1e-3, 5e-4] * 10,
    "A": [
        [{0: 0.01, 1: -0.02, 5: 0.01}.get((i - j) % 20, 0) for j in range(20)] for i in range(20)
    ],
    "start": [20 + 5 * (i % 7) for i in range(20)],
}

BENCHMARK_PARTS = {
    "simulators": [f"simulators/{name}" for name in (*TABLES, RING)],
    "memory": ["memory"],
    "pde": ["pde"],
    "help": ["help"],
    "infer_paper": ["infer_paper"],
    "infer_joint": [f"joint/{name}.x1" for name in (*TABLES, RING)] + ["joint/five_gene.x10"],
    "paper": ["paper"],
}


def findings_of(*parts):
    return [f"results/benchmarks/{name}.json" for part in parts for name in BENCHMARK_PARTS[part]]


def benchmark_model(wildcards):
    folder = "benchmarks" if wildcards.network == RING else "models"
    return f"results/{folder}/{wildcards.network}.xml"


def benchmark_times(wildcards):
    return times_of("five_gene" if wildcards.network == RING else wildcards.network)


def compared_cells(wildcards):
    """The peers would take minutes over the ring."""
    return max(CELLS // 10, 30) if wildcards.network == RING else CELLS


def command_step(function, **settings):
    """A step that times a command, and so depends on the whole library."""
    return {
        **step(f"benchmarks.commands:{function}", **settings),
        "library": lambda wildcards: digest(PACKAGE.rglob("*.py")),
    }
