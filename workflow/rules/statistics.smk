rule compute_statistics:
    """Take the means and standard deviations of the SSA and the BSDE."""
    input:
        trajectories="results/ssa/{network}.npz",
        split="results/bsde/{network}/branches.npz",
        samples="results/bsde/{network}/{bins}/samples.npz",
    output:
        statistics="results/bsde/{network}/{bins}/statistics.npz",
    log:
        "logs/compute_statistics/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(**sized(bytes_per_value=56)),
        group_slots=1,
    params:
        **step("stages.statistics:compute_statistics"),
    shell:
        STEP
