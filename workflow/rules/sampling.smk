rule sample_backward:
    """Sample η = θ(t, W) along Brownian paths, joining the branches in their shares."""
    input:
        theta="results/bsde/{network}/{bins}/theta_default.npz",
    output:
        samples="results/bsde/{network}/{bins}/samples.npz",
    log:
        "logs/sample_backward/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(**sized(bytes_per_value=56)),
        group_slots=1,
    params:
        **step(
            "stages.sampling:sample_backward",
            paths=config["trajectories"],
            seed=config["seed"],
            network=lambda w: w.network,
        ),
    shell:
        STEP


rule sample_examples:
    """Sample a few paths of η on a fine grid of times, for drawing."""
    input:
        theta="results/bsde/{network}/{bins}/theta_dense.npz",
    output:
        samples="results/bsde/{network}/{bins}/examples.npz",
    log:
        "logs/sample_examples/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
        group_slots=1,
    params:
        **step(
            "stages.sampling:sample_backward",
            paths=EXAMPLE_PATHS,
            seed=config["seed"],
            network=lambda w: w.network,
        ),
    shell:
        STEP


rule sample_noise:
    """Sample z and its noise integral, and measure the BSDE's residual."""
    input:
        sbml="results/models/{network}.xml",
        theta="results/bsde/{network}/{bins}/theta_dense.npz",
    output:
        noise="results/bsde/{network}/{bins}/noise.npz",
    log:
        "logs/sample_noise/{network}.{bins}.log",
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
        group_slots=1,
    params:
        **step(
            "stages.noise:sample_noise",
            paths=1000,
            seed=config["seed"],
        ),
    shell:
        STEP
