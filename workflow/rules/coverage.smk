rule simulate_repeats:
    """Simulate many small snapshots of a case, and its true moments."""
    input:
        sbml=validation_model,
    output:
        snapshots="results/coverage/{case}/snapshots.npz",
        truth="results/coverage/{case}/truth.npz",
    log:
        "logs/simulate_repeats/{case}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(
            600, COVERAGE["repeats"] * COVERAGE["cells"] + 10 * config["trajectories"]
        ),
    params:
        **step(
            "validation.truth:simulate_repeats",
            case=validation_case,
            repeats=COVERAGE["repeats"],
            cells=COVERAGE["cells"],
            truth_cells=10 * config["trajectories"],
            seed=config["seed"],
        ),
    shell:
        STEP


rule repeat_inference:
    """Run `infer` on one batch of the snapshots."""
    input:
        sbml=validation_model,
        snapshots="results/coverage/{case}/snapshots.npz",
    output:
        intervals="results/coverage/{case}/intervals{batch}.npz",
    log:
        "logs/repeat_inference/{case}.{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(1000, REPEATS_PER_JOB * COVERAGE["cells"]),
    params:
        **step(
            "validation.coverage:repeat_inference",
            case=validation_case,
            repeats=lambda w: batch_numbers(w, COVERAGE["repeats"]),
            seed=config["seed"],
        ),
    shell:
        STEP


rule repeat_with_uncertain_rates:
    """Run one batch in which the true rates differ from the model's."""
    input:
        sbml=validation_model,
    output:
        held="results/coverage/{case}/rates{batch}.npz",
    log:
        "logs/repeat_with_uncertain_rates/{case}.{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(1000, 10 * REPEATS_PER_JOB * COVERAGE["cells"]),
    params:
        **step(
            "validation.coverage:repeat_with_uncertain_rates",
            case=validation_case,
            rate_sd=lambda w: COVERAGE["rate_sd"][w.case],
            cells=COVERAGE["cells"],
            repeats=lambda w: batch_numbers(w, COVERAGE["rate_repeats"]),
            seed=config["seed"],
        ),
    shell:
        STEP


rule coverage:
    """How often the 95% intervals hold the truth, and how often a warning is false."""
    input:
        truths=expand(rules.simulate_repeats.output.truth, case=COVERAGE["cases"]),
        intervals=expand(
            rules.repeat_inference.output,
            case=COVERAGE["cases"],
            batch=batches(COVERAGE["repeats"]),
        ),
        held=expand(
            rules.repeat_with_uncertain_rates.output,
            case=list(COVERAGE["rate_sd"]),
            batch=batches(COVERAGE["rate_repeats"]),
        ),
    output:
        files=table_files("coverage", "Validation"),
    log:
        "logs/coverage.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "validation.coverage:write_coverage",
            cases=COVERAGE["cases"],
            rate_cases=list(COVERAGE["rate_sd"]),
        ),
    shell:
        STEP
