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


rule rank_stress_rivals:
    """Fit four models to each of a batch of time courses, and rank them with `compare`."""
    output:
        rankings="results/stress/comparisons/rankings{batch}.csv",
    log:
        "logs/rank_stress_rivals/{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1500, minutes=60),
    params:
        **step(
            "stress.courses.rivals:rank_batch",
            numbers=lambda w: batch_numbers(w, STRESS["comparisons"], RIVALS_PER_JOB),
            seed=STRESS_SEED,
        ),
    shell:
        STEP


rule stress_advice:
    """How often the suggestions name the true cause, and `compare` the true model."""
    input:
        every_row=rules.stress.output.every_row,
        rankings=[
            f"results/stress/comparisons/rankings{batch}.csv"
            for batch in batches(STRESS["comparisons"], RIVALS_PER_JOB)
        ],
    output:
        files=table_files("stress_advice", "Validation"),
    log:
        "logs/stress_advice.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("stress.advice:write_advice"),
    shell:
        STEP
