# Each entry under `analyses:` in the config: read → fit → tables and report.


include: "analysis_cases.smk"
include: "comparisons.smk"
include: "analysis_scans.smk"


rule read_analysis:
    """Read the measurements of the model's species from the user's file."""
    input:
        model=lambda w: local(ANALYSES[w.analysis]["model"]),
        table=lambda w: local(ANALYSES[w.analysis]["snapshot"]),
        listed=lambda w: local(listed_files(w.analysis)),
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
        model=lambda w: local(ANALYSES[w.analysis]["model"]),
        snapshot=f"{ANALYSIS}/snapshot.npz",
        rate_draws=lambda w: local(list(filter(None, [ANALYSES[w.analysis]["rate_draws"]]))),
        schedule=lambda w: local(list(filter(None, [ANALYSES[w.analysis]["schedule"]]))),
        calibration=calibration_input,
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
        cell_rates=f"{ANALYSIS}/cell_rates.csv",
        groups=f"{ANALYSIS}/groups.csv",
        left_out=f"{ANALYSIS}/left_out.csv",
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


rule write_analysis_calibration:
    """Write what an entry with a `fit` learnt, for people and for the entries that name it."""
    input:
        findings=f"{ANALYSIS}/findings.npz",
    output:
        parameters=f"{ANALYSIS}/parameters.csv",
        draws=f"{ANALYSIS}/draws.csv",
        fitted=f"{ANALYSIS}/fitted.xml",
        calibration=f"{ANALYSIS}/calibration.json",
    log:
        "logs/write_analysis_calibration/{analysis}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **FOR_WRITING,
    params:
        **step("analyses.tables:write_calibration"),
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
        findings=expand(rules.fit_analysis.output, analysis=SINGLE),
    output:
        overview="results/analyses/overview.csv",
    log:
        "logs/write_analyses_overview.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=lambda w: 500 + 2 * max(map(result_mb, SINGLE), default=0), minutes=10),
    params:
        **step("analyses.tables:write_overview"),
    shell:
        STEP


for analysis in ANALYSES:

    rule:
        name:
            f"analysis_{analysis}"
        input:
            analysis_files(analysis),


rule analyses:
    """Every entry under `analyses:` in the config."""
    input:
        [analysis_files(name) for name in ANALYSES],
        rules.write_analyses_overview.output if SINGLE else [],
        rules.comparisons.input,
