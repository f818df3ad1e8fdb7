# What the validation's and the coverage study's rules look up in the config.

from genebsde.steps.validation.config import case_settings, has_effects, resolve_cases

try:
    VALIDATION_CASES = resolve_cases(config, ROOT)
except GenebsdeError as error:
    stop(error)

CHOSEN_CASES = config["validation"]["only"] or list(VALIDATION_CASES)
WITH_EFFECTS = [name for name in CHOSEN_CASES if has_effects(VALIDATION_CASES[name])]
VALIDATED = [name for name in CHOSEN_CASES if name not in WITH_EFFECTS]
SCATTER_CASE = "two_gene"
COVERAGE = config["coverage"]
REPEATS_PER_JOB = 25


wildcard_constraints:
    batch=r"\d+",


def validation_model(wildcards):
    case = VALIDATION_CASES[wildcards.case]
    return case["sbml"] if case["model"] in NETWORKS else local(case["sbml"])


def validation_benchmark(wildcards):
    return VALIDATION_CASES[wildcards.case]["benchmark"]


def validation_case(wildcards):
    return case_settings(VALIDATION_CASES[wildcards.case])


def batches(total, per_job=REPEATS_PER_JOB):
    return range(math.ceil(total / per_job))


def batch_numbers(wildcards, total, per_job=REPEATS_PER_JOB):
    first = int(wildcards.batch) * per_job
    return list(range(first, min(first + per_job, total)))


def validation_needs(memory_mb, cells=config["trajectories"]):
    return needs(memory_mb=memory_mb + cells / 250, minutes=5 + cells / 10_000)
