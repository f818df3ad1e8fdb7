rule write_sbml:
    """Write a config entry as SBML."""
    input:
        model_files,
    output:
        sbml="results/models/{network}.xml",
    log:
        "logs/write_sbml/{network}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "stages.sbml:write_sbml",
            name=lambda w: w.network,
            model=entry("model"),
            settings=entry("set"),
            system_size=entry("system_size"),
            split_net_rates=entry("split_net_rates"),
        ),
    shell:
        STEP
