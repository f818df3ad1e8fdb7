# What the analyses' rules look up in the config.

import functools

from genebsde.steps.analyses import config as analysis_config

try:
    ANALYSES = analysis_config.checked_analyses(config["analyses"], config["seed"])
except GenebsdeError as error:
    stop(error)

SCANS = [name for name, entry in ANALYSES.items() if entry["each"] is not None]
SINGLE = [name for name in ANALYSES if name not in SCANS]
ANALYSIS = "results/analyses/{analysis}"
THREADS = {name: e["threads"] if e["method"] == "joint" else 1 for name, e in ANALYSES.items()}


def or_stop(function, *arguments):
    """An entry's files are looked at only when one of its jobs is wanted."""
    try:
        return function(*arguments)
    except GenebsdeError as error:
        stop(error)


@functools.cache
def listed_files(name):
    return or_stop(analysis_config.listed_files, name, ANALYSES[name])


def gene_files(name):
    return analysis_config.gene_files(ANALYSES[name])


def calibration_input(wildcards):
    """Another entry's output follows a module's `prefix`, and a folder of the user's does not."""
    files = or_stop(analysis_config.calibration_input, wildcards.analysis, ANALYSES)
    return [f if Path(f).is_relative_to(analysis_config.RESULTS) else local(f) for f in files]


def one_of(names):
    return "|".join(names) or "(?!)"


def file_mb(name):
    return analysis_config.file_megabytes([ANALYSES[name]["snapshot"], *listed_files(name)])


def result_mb(name):
    return analysis_config.result_megabytes(ANALYSES[name], file_mb(name))


def analysis_files(name):
    if name in SCANS:
        return expand(rules.write_scan.output, analysis=name)
    files = [*rules.write_analysis_tables.output, *rules.write_analysis_report.output]
    files += rules.write_analysis_calibration.output if ANALYSES[name]["fit"] else []
    return expand(files, analysis=name)


FOR_READING = needs(
    memory_mb=lambda w: 500 + 40 * file_mb(w.analysis),
    minutes=lambda w: 3 + file_mb(w.analysis) / 20,
)
FOR_FITTING = needs(
    memory_mb=lambda w: 2000 + 4 * result_mb(w.analysis),
    minutes=lambda w: (180 if ANALYSES[w.analysis]["fit"] else 60) + file_mb(w.analysis),
)
FOR_A_CHUNK = needs(
    memory_mb=lambda w: 500 + 40 * file_mb(w.analysis) + 1000 * ANALYSES[w.analysis]["threads"],
    minutes=240,
)
FOR_WRITING = needs(
    memory_mb=lambda w: 500 + 4 * result_mb(w.analysis),
    minutes=lambda w: 3 + result_mb(w.analysis) / 50,
)


wildcard_constraints:
    analysis=one_of(SINGLE),
