# What the validation's and the coverage study's rules look up in the config.

from genebsde.steps.validation.config import case_settings, resolve_cases

try:
    VALIDATION_CASES = resolve_cases(config, ROOT)
except GenebsdeError as error:
    stop(error)

VALIDATED = config["validation"]["only"] or list(VALIDATION_CASES)
SCATTER_CASE = "two_gene"
COVERAGE = config["coverage"]
REPEATS_PER_JOB = 25


wildcard_constraints:
    batch=r"\d+",


def validation_model(wildcards):
    return VALIDATION_CASES[wildcards.case]["sbml"]


def validation_benchmark(wildcards):
    return VALIDATION_CASES[wildcards.case]["benchmark"]


def validation_case(wildcards):
    return case_settings(VALIDATION_CASES[wildcards.case])


def batches(key):
    return range(math.ceil(COVERAGE[key] / REPEATS_PER_JOB))


def batch_repeats(key):
    def repeats(wildcards):
        first = int(wildcards.batch) * REPEATS_PER_JOB
        return list(range(first, min(first + REPEATS_PER_JOB, COVERAGE[key])))

    return repeats


def validation_needs(memory_mb, cells=config["trajectories"]):
    return needs(memory_mb=memory_mb + cells / 250, minutes=5 + cells / 10_000)
