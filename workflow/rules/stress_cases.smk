# The batches of random cases. A group is named by its key in the config.

STRESS = config["stress"]
STRESS_SEED = STRESS.get("seed", config["seed"])
SNAPSHOT_GROUPS = ["networks", "further_networks", "with_effects"]
COURSE_GROUPS = ["wrong_models", "courses", "pairs"]
STRESS_PER_JOB = dict.fromkeys(SNAPSHOT_GROUPS, 5) | dict.fromkeys(COURSE_GROUPS, 10)
STRESS_BATCHES = [
    {"kind": kind, "batch": batch}
    for kind, per_job in STRESS_PER_JOB.items()
    for batch in batches(STRESS[kind], per_job)
]
RIVALS_PER_JOB = 10


def stress_batch():
    return {
        "numbers": lambda w: batch_numbers(w, STRESS[w.kind], STRESS_PER_JOB[w.kind]),
        "group": lambda w: w.kind,
        "seed": STRESS_SEED,
    }


def stress_files(name):
    return [f"results/stress/{b['kind']}/{name}{b['batch']}.npz" for b in STRESS_BATCHES]
