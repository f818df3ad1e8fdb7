include: "validation_cases.smk"
include: "coverage.smk"
include: "real_cells.smk"
include: "stress.smk"
include: "fitting.smk"


rule simulate_case:
    """Simulate a case twice with an independent simulator; keep the snapshot apart."""
    input:
        sbml=validation_model,
        benchmark=validation_benchmark,
    output:
        snapshot="results/validation/{case}/snapshot.npz",
        truth="results/validation/{case}/truth.npz",
    log:
        "logs/simulate_case/{case}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(600),
    params:
        **step(
            "validation.truth:simulate_case",
            case=validation_case,
            cells=config["trajectories"],
            seed=config["seed"],
        ),
    shell:
        STEP


rule rewind_by_baselines:
    """Rewind a snapshot by the rate equation, and by the paper's method with both binnings."""
    input:
        sbml=validation_model,
        snapshot="results/validation/{case}/snapshot.npz",
    output:
        answers="results/validation/{case}/baselines.npz",
    log:
        "logs/rewind_by_baselines/{case}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(600),
    params:
        **step(
            "validation.trials:rewind_by_baselines",
            case=validation_case,
            seed=config["seed"],
        ),
    shell:
        STEP


rule rewind_jointly:
    """Rewind a snapshot by `infer`, with its default options."""
    input:
        sbml=validation_model,
        snapshot="results/validation/{case}/snapshot.npz",
    output:
        answers="results/validation/{case}/joint.npz",
    log:
        "logs/rewind_jointly/{case}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(1500),
    params:
        **step(
            "validation.trials:rewind_jointly",
            case=validation_case,
            seed=config["seed"],
        ),
    shell:
        STEP


rule write_scores:
    """Set every method's distance from the true past side by side."""
    input:
        truths=expand(rules.simulate_case.output.truth, case=VALIDATED),
        baselines=expand(rules.rewind_by_baselines.output, case=VALIDATED),
        joints=expand(rules.rewind_jointly.output, case=VALIDATED),
    output:
        files=table_files("validation", "Validation"),
    log:
        "logs/write_scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(400),
    params:
        **step(
            "validation.scores:write_scores",
            cases=[case_settings(VALIDATION_CASES[name]) for name in VALIDATED],
        ),
    shell:
        STEP


rule draw_scatter:
    """Draw the true two-gene cells beside the paper's answer and the joint one."""
    input:
        sbml=f"results/models/{SCATTER_CASE}.xml",
        truth=f"results/validation/{SCATTER_CASE}/truth.npz",
        baselines=f"results/validation/{SCATTER_CASE}/baselines.npz",
        joint=f"results/validation/{SCATTER_CASE}/joint.npz",
    output:
        files=figure_files("scatter", "Validation"),
    log:
        "logs/draw_scatter.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(400),
    params:
        **step(
            "validation.scatter:draw_scatter",
        ),
    shell:
        STEP


rule validation:
    """Four methods side by side, on populations whose past is known."""
    input:
        rules.write_scores.output,
        rules.draw_scatter.output,
