rule check_memory:
    """Warn, as `infer` does, if a network forgets its past before its final time."""
    input:
        sbml="results/models/{network}.xml",
        trajectories="results/ssa/{network}.npz",
    output:
        notices="results/bsde/{network}/warnings.txt",
    log:
        "logs/check_memory/{network}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=bootstrap_memory, minutes=10),
    params:
        **step(
            "stages.memory:check_memory",
            network=lambda w: w.network,
            seed=config["seed"],
        ),
    shell:
        STEP


rule write_network_table:
    """Tabulate any network of the config, with centred bins."""
    input:
        rules.check_memory.output,
        statistics=bsde_file("{network}", "statistics", "centred"),
    output:
        files=table_files("network_{network}", "Networks", "network_table"),
    log:
        "logs/write_network_table/{network}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.tables:write_network_table",
            network=lambda w: w.network,
        ),
    shell:
        STEP


rule draw_network_histograms:
    """Draw the BSDE against the SSA for any network of the config, with centred bins."""
    input:
        sbml="results/models/{network}.xml",
        trajectories="results/ssa/{network}.npz",
        samples=bsde_file("{network}", "samples", "centred"),
    output:
        files=figure_files("network_{network}", "Networks", "network_figure"),
    log:
        "logs/draw_network_histograms/{network}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(**sized(bytes_per_value=32)),
    params:
        **step(
            "paper.histogram_figures:draw_histograms",
            bins="centred",
            times=entry("times"),
        ),
    shell:
        STEP


for network in NETWORKS:

    rule:
        name:
            f"diagram_{network}"
        input:
            expand(rules.draw_diagram.output, network=network),

    rule:
        name:
            f"network_{network}"
        input:
            expand(rules.draw_diagram.output, network=network),
            expand(rules.write_network_table.output, network=network),
            expand(rules.draw_network_histograms.output, network=network),
