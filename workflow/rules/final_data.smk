rule split_branches:
    """Find the branch that each trajectory ends in."""
    input:
        trajectories="results/ssa/{network}.npz",
    output:
        split="results/bsde/{network}/branches.npz",
    log:
        "logs/split_branches/{network}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(**sized(bytes_per_value=16)),
        group_slots=1,
    params:
        **step(
            "stages.branches:split_branches",
            branches=entry("branches"),
            network=lambda w: w.network,
        ),
    shell:
        STEP


rule bin_final_counts:
    """Make the histogram of each species in each branch at the final time."""
    input:
        trajectories="results/ssa/{network}.npz",
        split="results/bsde/{network}/branches.npz",
    output:
        histograms="results/bsde/{network}/{bins}/histograms.npz",
    log:
        "logs/bin_final_counts/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(**sized(bytes_per_value=24)),
        group_slots=1,
    params:
        **step(
            "stages.histogram:bin_final_counts",
            bins=lambda w: w.bins,
        ),
    shell:
        STEP


rule build_h:
    """Find each increasing h for which h(W_T) has the histogram."""
    input:
        histograms="results/bsde/{network}/{bins}/histograms.npz",
    output:
        h="results/bsde/{network}/{bins}/h.npz",
    log:
        "logs/build_h/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
        group_slots=1,
    params:
        **step("stages.final_data:build_h"),
    shell:
        STEP
