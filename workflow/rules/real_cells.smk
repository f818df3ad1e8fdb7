rule rewind_real_cells:
    """Rewind a snapshot by `infer`, with the case's options and without them."""
    input:
        sbml=validation_model,
        snapshot="results/validation/{case}/snapshot.npz",
    output:
        answers="results/validation/{case}/real_cells.npz",
    log:
        "logs/rewind_real_cells/{case}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(1500),
    params:
        **step(
            "validation.real_cells:rewind_real_cells",
            case=validation_case,
            seed=config["seed"],
        ),
    shell:
        STEP


rule real_cells:
    """The joint method on unequal cells, settled cells and noisy instruments."""
    input:
        truths=expand("results/validation/{case}/truth.npz", case=WITH_EFFECTS),
        answers=expand(rules.rewind_real_cells.output, case=WITH_EFFECTS),
    output:
        files=table_files("real_cells", "Validation"),
    log:
        "logs/real_cells.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **validation_needs(400),
    params:
        **step(
            "validation.real_cells:write_real_cells",
            cases=[case_settings(VALIDATION_CASES[name]) for name in WITH_EFFECTS],
        ),
    shell:
        STEP
