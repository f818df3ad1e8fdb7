# The studies of protocols.yaml. For each fold: split → calibrate → rewind → score.


include: "held_out_folds.smk"


wildcard_constraints:
    study=r"\w+",
    fold=r"\w+",


rule split_study:
    """Keep the cells that are fitted, rewound and scored in files of their own."""
    input:
        measurements=lambda w: f"{STUDY_FOLDER}/data/{STUDY_FILES[PROTOCOLS[w.study]['data']]}",
    output:
        training=f"{HELD_OUT}/training.csv",
        snapshot=f"{HELD_OUT}/snapshot.csv",
        truth=f"{HELD_OUT}/truth.csv",
    log:
        "logs/split_study/{study}_{fold}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "case_studies.held_out.splits:split",
            data=lambda w: PROTOCOLS[w.study]["data"],
            fold=lambda w: w.fold,
            train=lambda w: PROTOCOLS[w.study].get("train"),
            at=lambda w: fold_options(w)["at"],
            end=lambda w: fold_options(w).get("time"),
            predict=lambda w: fold_options(w).get("predict", []),
            select=lambda w: PROTOCOLS[w.study].get("select", {}),
        ),
    shell:
        STEP


rule calibrate_earlier:
    """Fit the model to the whole block experiment, for a study of other cells to build on."""
    input:
        model=lambda w: STUDY_MODELS / PROTOCOLS[w.study]["model"],
        series=f"{STUDY_FOLDER}/data/{STUDY_FILES['block']}",
    output:
        folder=directory(EARLIER),
    log:
        "logs/calibrate_earlier/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=2000, minutes=30),
    params:
        **step(
            "case_studies.held_out.runs:calibrate_earlier",
            options=earlier_options,
            samples=STUDIES["samples"],
        ),
    shell:
        STEP


rule calibrate_study:
    """Fit the model to a fold's training snapshots."""
    input:
        model=fold_file("model"),
        training=f"{HELD_OUT}/training.csv",
        earlier=lambda w: [EARLIER.format(study=w.study)] if "earlier" in PROTOCOLS[w.study] else [],
    output:
        folder=directory(f"{HELD_OUT}/calibration"),
    log:
        "logs/calibrate_study/{study}_{fold}.log",
    conda:
        ENVIRONMENT
    threads: lambda w: 2 if "each" in PROTOCOLS[w.study]["calibrate"] else 1
    resources:
        **needs(memory_mb=2000, minutes=30),
    params:
        **step(
            "case_studies.held_out.runs:calibrate",
            options=calibration_options,
            samples=STUDIES["samples"],
        ),
    shell:
        STEP


rule rewind_study:
    """Infer the past of a fold's held-out cells from their last snapshot."""
    input:
        model=fold_file("model"),
        snapshot=f"{HELD_OUT}/snapshot.csv",
        calibration=fold_file("calibration"),
    output:
        folder=directory(f"{HELD_OUT}/rewound"),
    log:
        "logs/rewind_study/{study}_{fold}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1500, minutes=15),
    params:
        **step(
            "case_studies.held_out.runs:rewind",
            options=rewinding_options,
            samples=STUDIES["samples"],
        ),
    shell:
        STEP


rule score_study:
    """Score the joint method and the baselines against a fold's held-out cells."""
    input:
        unpack(lambda w: fold_files(w.study, w.fold)),
    output:
        scores=f"{HELD_OUT}/scores.csv",
    log:
        "logs/score_study/{study}_{fold}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=800),
    params:
        **step(
            "case_studies.held_out.scores:score",
            protocol=lambda w: PROTOCOLS[w.study],
            fold=lambda w: w.fold,
        ),
    shell:
        STEP


rule write_held_out_tables:
    """Gather the scores of every fold."""
    input:
        scores=score_files(*STUDY_FILES),
    output:
        studies=table_files("case_held_out", "Case studies", "case_held_out_table"),
        rows=table_files("case_held_out_rows", "Case studies", "case_held_out_rows_table"),
        cells=table_files("case_held_out_cells", "Case studies", "case_egfp_cells_table"),
        benchmark=table_files("case_benchmark", "Case studies", "case_benchmark_table"),
    log:
        "logs/write_held_out_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "case_studies.held_out.tables:write_tables",
            reported={s: p["reported"] for s, p in PROTOCOLS.items() if "reported" in p},
        ),
    shell:
        STEP


rule draw_rewound_egfp:
    """Draw held-out cells that are rewound by a calibrated model."""
    input:
        **fold_files(**SHOWN_FOLD),
    output:
        files=figure_files("case_rewound", "Case studies"),
    log:
        "logs/draw_rewound_egfp.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=800),
    params:
        **step(
            "case_studies.held_out.figures:draw_rewound",
            protocol=PROTOCOLS[SHOWN_FOLD["study"]],
            fold=SHOWN_FOLD["fold"],
        ),
    shell:
        STEP


rule draw_dusp1:
    """Draw the measured and inferred means at the held-out times."""
    input:
        scores=score_files("induction", "block"),
    output:
        files=figure_files("case_dusp1", "Case studies"),
    log:
        "logs/draw_dusp1.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600),
    params:
        **step("case_studies.held_out.figures:draw_dusp1"),
    shell:
        STEP


rule draw_held_out:
    """Draw each study's distances against those of its best baseline."""
    input:
        scores=score_files(*STUDY_FILES),
    output:
        files=figure_files("case_held_out", "Case studies"),
    log:
        "logs/draw_held_out.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600),
    params:
        **step("case_studies.held_out.figures:draw_distances"),
    shell:
        STEP
