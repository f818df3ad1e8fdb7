include: "stress_cases.smk"


rule simulate_stress:
    """Simulate a batch of random networks; keep their snapshots apart from their true moments."""
    output:
        snapshots="results/stress/{kind}/snapshots{batch}.npz",
        truth="results/stress/{kind}/truth{batch}.npz",
    log:
        "logs/simulate_stress/{kind}.{batch}.log",
    wildcard_constraints:
        kind="|".join(SNAPSHOT_GROUPS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600, minutes=15),
    params:
        **step(
            "stress.truth:simulate_batch",
            **stress_batch(),
        ),
    shell:
        STEP


rule rewind_stress:
    """Run `infer` on a batch of the snapshots."""
    input:
        snapshots="results/stress/{kind}/snapshots{batch}.npz",
    output:
        answers="results/stress/{kind}/answers{batch}.npz",
    log:
        "logs/rewind_stress/{kind}.{batch}.log",
    wildcard_constraints:
        kind="|".join(SNAPSHOT_GROUPS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1500, minutes=60),
    params:
        **step(
            "stress.trial:run_batch",
            **stress_batch(),
        ),
    shell:
        STEP


rule simulate_stress_courses:
    """Simulate a batch of random time courses; keep their cells apart from their truth."""
    output:
        snapshots="results/stress/{kind}/snapshots{batch}.npz",
        truth="results/stress/{kind}/truth{batch}.npz",
    log:
        "logs/simulate_stress_courses/{kind}.{batch}.log",
    wildcard_constraints:
        kind="|".join(COURSE_GROUPS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600, minutes=15),
    params:
        **step(
            "stress.courses.truth:simulate_batch",
            **stress_batch(),
        ),
    shell:
        STEP


rule fit_stress_courses:
    """Fit a batch of the time courses, and rewind any fresh sample."""
    input:
        snapshots="results/stress/{kind}/snapshots{batch}.npz",
    output:
        answers="results/stress/{kind}/answers{batch}.npz",
    log:
        "logs/fit_stress_courses/{kind}.{batch}.log",
    wildcard_constraints:
        kind="|".join(COURSE_GROUPS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1500, minutes=60),
    params:
        **step(
            "stress.courses.trial:run_batch",
            forecasts=STRESS["forecasts"],
            **stress_batch(),
        ),
    shell:
        STEP


rule stress:
    """On random networks, how often a row that is marked determined holds the truth."""
    input:
        truths=stress_files("truth"),
        answers=stress_files("answers"),
    output:
        files=table_files("stress", "Validation"),
        every_row="results/stress/rows.csv",
    log:
        "logs/stress.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "stress.table:write_stress",
            groups=[batch["kind"] for batch in STRESS_BATCHES],
            forecasts=STRESS["forecasts"],
            seed=STRESS_SEED,
        ),
    shell:
        STEP
