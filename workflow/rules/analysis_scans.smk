# Each entry under `analyses:` that has `each`: chunks of genes → tables and report.


rule fit_scan_chunk:
    """Fit one share of the genes. A job that is stopped goes on from its last gene."""
    input:
        model=lambda w: local(ANALYSES[w.analysis]["model"]),
        table=lambda w: local(ANALYSES[w.analysis]["snapshot"]),
        listed=lambda w: local([*listed_files(w.analysis), *gene_files(w.analysis)]),
        rate_draws=lambda w: local(list(filter(None, [ANALYSES[w.analysis]["rate_draws"]]))),
        schedule=lambda w: local(list(filter(None, [ANALYSES[w.analysis]["schedule"]]))),
        calibration=calibration_input,
    output:
        fits=f"{ANALYSIS}/chunks/{{chunk}}.json",
    log:
        "logs/fit_scan_chunk/{analysis}.{chunk}.log",
    wildcard_constraints:
        analysis=one_of(SCANS),
        chunk=r"\d+",
    conda:
        ENVIRONMENT
    threads: lambda w: ANALYSES[w.analysis]["threads"]
    resources:
        **FOR_A_CHUNK,
    params:
        **step(
            "analyses.scan:fit_chunk",
            settings=lambda w: analysis_config.for_scanning(ANALYSES[w.analysis]),
            chunk=lambda w: int(w.chunk),
            chunks=lambda w: ANALYSES[w.analysis]["chunks"],
        ),
    shell:
        STEP


rule write_scan:
    """Join the chunks into the tables and the report."""
    input:
        fits=lambda w: [
            f"results/analyses/{w.analysis}/chunks/{chunk}.json"
            for chunk in range(ANALYSES[w.analysis]["chunks"])
        ],
    output:
        genes=f"{ANALYSIS}/genes.csv",
        warnings=f"{ANALYSIS}/warnings.csv",
        summary=f"{ANALYSIS}/summary.csv",
        parameters=f"{ANALYSIS}/parameters.csv",
        left_out=f"{ANALYSIS}/left_out.csv",
        diagnostics=f"{ANALYSIS}/diagnostics.json",
        page=reported(f"{ANALYSIS}/report.html", "analysis", "Analyses", "{analysis}"),
    log:
        "logs/write_scan/{analysis}.log",
    wildcard_constraints:
        analysis=one_of(SCANS),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=2000, minutes=10),
    params:
        **step("analyses.scan:join_chunks"),
    shell:
        STEP
