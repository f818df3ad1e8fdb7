# The batches of random networks.

STRESS = config["stress"]
STRESS_SEED = STRESS.get("seed", config["seed"])
NETWORKS_PER_JOB = 5
STRESS_SIZES = {"ideal": STRESS["networks"], "effects": STRESS["with_effects"]}
STRESS_BATCHES = [
    {"kind": kind, "batch": batch}
    for kind, size in STRESS_SIZES.items()
    for batch in batches(size, NETWORKS_PER_JOB)
]


def stress_batch():
    return {
        "numbers": lambda w: batch_numbers(w, STRESS_SIZES[w.kind], NETWORKS_PER_JOB),
        "effects": lambda w: w.kind == "effects",
        "seed": STRESS_SEED,
    }


def stress_files(name):
    return [f"results/stress/{b['kind']}/{name}{b['batch']}.npz" for b in STRESS_BATCHES]
