for network, number in TABLES.items():

    rule:
        name:
            f"table{number}"
        input:
            statistics=bsde_file(network, "statistics"),
        output:
            files=table_files(f"table{number}"),
        log:
            f"logs/table{number}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(),
        params:
            **step(
                "paper.tables:write_paper_table",
                network=network,
                table=number,
            ),
        shell:
            STEP


rule write_reproduction:
    """Set each published number beside ours."""
    input:
        published=PUBLISHED,
        statistics=[bsde_file(network, "statistics") for network in TABLES],
    output:
        files=table_files("reproduction", "Checks"),
    log:
        "logs/write_reproduction.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.reproduction:write_reproduction",
            tables=TABLES,
            trajectories=config["trajectories"],
        ),
    shell:
        STEP


rule reproduction:
    """Fail if a published number is outside its tolerance."""
    input:
        rules.write_reproduction.output,
        published=PUBLISHED,
        statistics=rules.write_reproduction.input.statistics,
    output:
        verdict="results/tables/reproduction.txt",
    log:
        "logs/reproduction.log",
    priority: -1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.reproduction:check_reproduction",
            tables=TABLES,
            trajectories=config["trajectories"],
        ),
    shell:
        STEP


rule resolution:
    """Measure how θ changes with twice the resolution, and with a wider domain."""
    input:
        **solutions_to_compare("doubled", "wide"),
    output:
        files=table_files("resolution", "Checks"),
    log:
        "logs/resolution.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.distances:write_distances",
            labels=comparison_labels("doubled", "wide"),
        ),
    shell:
        STEP


rule paper_scheme:
    """Measure how far the paper's own scheme lies from the default solver. Takes minutes."""
    input:
        **solutions_to_compare("paper_scheme"),
    output:
        files=table_files("paper_scheme", "Checks"),
    log:
        "logs/paper_scheme.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.distances:write_distances",
            labels=comparison_labels("paper_scheme"),
        ),
    shell:
        STEP
