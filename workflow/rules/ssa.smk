rule simulate_chunk:
    """Simulate one chunk of a network's trajectories, with a seed of its own."""
    input:
        sbml="results/models/{network}.xml",
    output:
        trajectories="results/ssa/{network}/chunk{chunk}.npz",
    log:
        "logs/simulate_chunk/{network}.{chunk}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=chunk_memory, minutes=chunk_minutes),
    params:
        **step(
            SSA_STEP,
            times=recorded_times,
            cells=chunk_size,
            seed=config["seed"],
            stream=lambda w: [w.network, int(w.chunk)],
        ),
    shell:
        STEP


rule gather_chunks:
    """Join a network's chunks, in order."""
    input:
        chunks=chunk_files,
    output:
        trajectories="results/ssa/{network}.npz",
    log:
        "logs/gather_chunks/{network}.log",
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
            "stages.ssa:gather_chunks",
            cells=config["trajectories"],
        ),
    shell:
        STEP


rule simulate_examples:
    """Simulate a few trajectories on a fine grid of times, for drawing."""
    input:
        sbml="results/models/{network}.xml",
    output:
        trajectories="results/ssa/{network}/examples.npz",
    log:
        "logs/simulate_examples/{network}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=800, minutes=5),
    params:
        **step(
            SSA_STEP,
            times=fine_times,
            cells=EXAMPLE_PATHS,
            seed=config["seed"],
            stream=lambda w: [w.network, "examples"],
        ),
    shell:
        STEP
