# Each entry under `analyses:` in the config: read → fit → tables and report.

from genebsde.steps.analyses import config as analysis_config

try:
    ANALYSES = analysis_config.checked_analyses(config["analyses"], config["seed"])
except GenebsdeError as error:
    stop(error)

ANALYSIS = "results/analyses/{analysis}"
THREADS = {name: e["threads"] if e["method"] == "joint" else 1 for name, e in ANALYSES.items()}
FILE_MB = {name: analysis_config.file_megabytes(ANALYSES[name]) for name in ANALYSES}
RESULT_MB = {name: analysis_config.result_megabytes(ANALYSES[name]) for name in ANALYSES}
FOR_READING = needs(
    memory_mb=lambda w: 500 + 40 * FILE_MB[w.analysis],
    minutes=lambda w: 3 + FILE_MB[w.analysis] / 20,
)
FOR_FITTING = needs(
    memory_mb=lambda w: 2000 + 4 * RESULT_MB[w.analysis],
    minutes=lambda w: 60 + FILE_MB[w.analysis],
)
FOR_WRITING = needs(
    memory_mb=lambda w: 500 + 4 * RESULT_MB[w.analysis],
    minutes=lambda w: 3 + RESULT_MB[w.analysis] / 50,
)


wildcard_constraints:
    analysis="|".join(ANALYSES) or "(?!)",


rule read_analysis:
    """Read the measurements of the model's species from the user's file."""
    input:
        model=lambda w: ANALYSES[w.analysis]["model"],
        table=lambda w: ANALYSES[w.analysis]["snapshot"],
    output:
        snapshot=f"{ANALYSIS}/snapshot.npz",
    log:
        "logs/read_analysis/{analysis}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **FOR_READING,
    params:
        **step(
            "analyses.read:read_cells",
            reading=lambda w: analysis_config.for_reading(ANALYSES[w.analysis]),
        ),
    shell:
        STEP


rule fit_analysis:
    """Infer the past, by the entry's method."""
    input:
        model=lambda w: ANALYSES[w.analysis]["model"],
        snapshot=f"{ANALYSIS}/snapshot.npz",
        rate_draws=lambda w: list(filter(None, [ANALYSES[w.analysis]["rate_draws"]])),
    output:
        findings=f"{ANALYSIS}/findings.npz",
    log:
        "logs/fit_analysis/{analysis}.log",
    conda:
        ENVIRONMENT
    threads: lambda w: THREADS[w.analysis]
    resources:
        **FOR_FITTING,
    params:
        **step(
            "analyses.fit:fit_analysis",
            settings=lambda w: analysis_config.for_fitting(ANALYSES[w.analysis]),
        ),
    shell:
        STEP


rule write_analysis_tables:
    """Write the tables and diagnostics of an analysis."""
    input:
        findings=f"{ANALYSIS}/findings.npz",
    output:
        summary=f"{ANALYSIS}/summary.csv",
        samples=f"{ANALYSIS}/samples.csv",
        cell_pasts=f"{ANALYSIS}/cell_pasts.csv",
        sample_rows=f"{ANALYSIS}/sample_rows.csv",
        diagnostics=f"{ANALYSIS}/diagnostics.json",
    log:
        "logs/write_analysis_tables/{analysis}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **FOR_WRITING,
    params:
        **step("analyses.tables:write_tables"),
    shell:
        STEP


rule write_analysis_report:
    """Write the report of an analysis."""
    input:
        findings=f"{ANALYSIS}/findings.npz",
    output:
        page=reported(f"{ANALYSIS}/report.html", "analysis", "Analyses", "{analysis}"),
    log:
        "logs/write_analysis_report/{analysis}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **FOR_WRITING,
    params:
        **step("analyses.report:write_report"),
    shell:
        STEP


rule write_analyses_overview:
    """Gather every summary, with the codes of its warnings."""
    input:
        findings=expand(rules.fit_analysis.output, analysis=ANALYSES),
    output:
        overview="results/analyses/overview.csv",
    log:
        "logs/write_analyses_overview.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=500 + 2 * max(RESULT_MB.values(), default=0), minutes=10),
    params:
        **step("analyses.tables:write_overview"),
    shell:
        STEP


ANALYSIS_FILES = [*rules.write_analysis_tables.output, *rules.write_analysis_report.output]

for analysis in ANALYSES:

    rule:
        name:
            f"analysis_{analysis}"
        input:
            expand(ANALYSIS_FILES, analysis=analysis),


rule analyses:
    """Every entry under `analyses:` in the config."""
    input:
        expand(ANALYSIS_FILES, analysis=ANALYSES),
        rules.write_analyses_overview.output if ANALYSES else [],
