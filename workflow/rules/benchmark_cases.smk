# Speed and memory. Each measurement is one job, which takes the whole machine.

from collections import defaultdict

from genebsde.steps.pipeline.fingerprint import digest

CELLS = config["trajectories"]
FULL_SIZE = CELLS == 20_000
PUBLISHED_GRID = (config["pde"]["points"], config["pde"]["paper_step"]) == (1025, 1e-4)
ON_THIS_MACHINE = workflow.is_main_process and workflow.local_exec
WHOLE_MACHINE = (workflow.resource_settings.cores or 1) if ON_THIS_MACHINE else 2

# These are defined in studies/benchmarks/networks.py. The mass-action ones have their end times.
RING = "twenty_gene"
MASS_ACTION = {"vilar": 50.0, "promoter": 50.0}
# Studies of protocols.yaml, whose first fold is timed as the slice runs it.
TIMED_STUDIES = "lotka_volterra repressilator repressilator_proteins yeast_times induction genes"

MEASUREMENTS = {}
BENCHMARK_PARTS = defaultdict(list)


def measurement(part, name, function, memory_mb, minutes, inputs=None, **settings):
    """`part` has the target benchmark_<part>, and `function` is in studies/benchmarks."""
    BENCHMARK_PARTS[part].append(f"results/benchmarks/{name}.json")
    MEASUREMENTS[name] = {
        "function": f"studies.benchmarks.{function}",
        "inputs": inputs or {},
        "settings": settings,
        "memory_mb": memory_mb,
        "minutes": minutes,
    }


def benchmark_model(network):
    folder = "benchmarks" if network in (RING, *MASS_ACTION) else "models"
    return {"sbml": f"results/{folder}/{network}.xml"}


def benchmark_times(network):
    if network in MASS_ACTION:
        return [MASS_ACTION[network]]
    return times_of("five_gene" if network == RING else network)


def plan_measurements():
    sized = {"cells": CELLS, "full_size": FULL_SIZE}
    for network in (*TABLES, RING, *MASS_ACTION):
        slow = network in MASS_ACTION
        cells = max(CELLS // 40, 64) if slow else max(CELLS // 10, 30) if network == RING else CELLS
        measurement(
            *("simulators", f"simulators/{network}", "simulators:compare_simulators"),
            *(1000 + CELLS / 100, 5 + CELLS / 10_000, benchmark_model(network)),
            network=network,
            end_time=benchmark_times(network)[-1],
            cells=cells,
            # The peers would take minutes over as many cells as the native simulator needs.
            peer_cells=max(cells // (12 if slow else 5), 10),
            has_target=not slow,
            full_size=FULL_SIZE,
        )
    for name in ("compare_sizes", "time_schedule", "check_hybrid", "time_hybrid"):
        measurement("engines", f"engines/{name}", f"engines:{name}", 1500, 10, **sized)
    measurement(
        *("memory", "memory", "commands:measure_memory"),
        *(800 + CELLS / 40, 3 + CELLS / 20_000, benchmark_model("five_gene")),
        network="five_gene",
        end_time=NETWORKS["five_gene"]["end_time"],
        cells=10 * CELLS,
        full_size=FULL_SIZE,
    )
    measurement(
        *("pde", "pde", "pde:compare_solvers", 600, 15),
        benchmark_model("five_gene") | {"h": bsde_file("five_gene", "h")},
        network="five_gene",
        pde=config["pde"],
        full_size=FULL_SIZE and PUBLISHED_GRID,
    )
    measurement("help", "help", "commands:time_help", 400, 2)
    measurement(
        *("infer_paper", "infer_paper", "commands:time_paper_method", 1000, 3),
        benchmark_model("two_gene"),
        network="two_gene",
        times=times_of("two_gene"),
        **sized,
    )
    for network, multiple in [(name, 1) for name in (*TABLES, RING)] + [("five_gene", 10)]:
        simulators = {"simulators": f"results/benchmarks/simulators/{network}.json"}
        measurement(
            *("infer_joint", f"joint/{network}.x{multiple}", "commands:time_joint_method"),
            *(4000, 15, benchmark_model(network) | simulators),
            network=network,
            times=benchmark_times(network),
            cells=multiple * CELLS,
            over_gillespy2=2 if network == RING else 1,
            full_size=FULL_SIZE,
        )
    measurement("infer_copies", "infer_copies", "commands:compare_copy_numbers", 2000, 10, **sized)
    for genes in config["benchmarks"]["scan_genes"]:
        settings = {"genes": genes, "seed": config["seed"]}
        measurement("scan", f"scan/{genes}", "scan:time_scan", 2500, 5 + genes / 10, **settings)
    for study in TIMED_STUDIES.split():
        if not (family := FAMILIES.get(f"case_studies/{study}")):
            continue
        measurement(
            *("fits", f"fits/{study}", "fits:time_fit", 2500, 15, family_files(family)),
            study=study,
            fold=family.numbers[0],
            settings=family.settings | family.slice_with,
        )
    measurement(
        *("paper", "paper", "commands:time_workflow", 2500, 10),
        config={key: config[key] for key in ("trajectories", "ssa", "pde")},
        full_size=FULL_SIZE and config["ssa"]["engine"] == "gillespy2",
    )


plan_measurements()
# Only `benchmark_fits` ever downloads.
OFFLINE_PARTS = [p for p in BENCHMARK_PARTS if p != "fits" or config["case_studies"]["folder"]]
BENCHMARK_TARGETS = {
    "benchmarks": [file for part in OFFLINE_PARTS for file in BENCHMARK_PARTS[part]],
    **{f"benchmark_{part}": files for part, files in BENCHMARK_PARTS.items()},
}


def measured(key):
    return lambda wildcards: MEASUREMENTS[wildcards.measurement][key]
