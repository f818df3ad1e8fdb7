# Public data sets: fetch → snapshot → infer by each method → tables and figures.

STUDIES = config["case_studies"]
STUDY_FOLDER = "results/case_studies"
STUDY_MODELS = ROOT / "data" / "case_studies"
EGFP_FILE = "froehlich2018_20160427_mean_eGFP.xlsx"
DECAY_FILE = "vo2023_hiv_reporter_triptolide.csv"
STUDY_FILES = {
    "egfp": EGFP_FILE,
    "mrna_decay": DECAY_FILE,
    "induction": "ssit_DUSP1_induction.csv",
    "block": "ssit_DUSP1_triptolide.csv",
    "genes": "ssit_dex_151_genes.csv",
    "yeast": "yeast.zip",
    "snapmmd": "snapmmd.zip",
}
STUDY_MEMBERS = {
    "yeast.zip": expand(
        "IP_{dose}_Minutes_{time}.fcs",
        dose=[0.0, 0.05, 0.125, 0.5, 2.0, 10.0],
        time=[0, 30, 60, 90, 120, 150, 180, 240, 300, 360, 480],
    ),
    "snapmmd.zip": expand(
        "{task}_data{part}.npz",
        task=["classic/LV", "classic/Repressilator", "missingobs/Repressilator"],
        part=["", "_interp_val"],
    ),
}
STUDY_SOURCES = {file: STUDIES[data] for data, file in STUDY_FILES.items()}

EGFP_ENDS = [10, 30]
EGFP_MODELS = {
    "joint": str(STUDY_MODELS / "egfp.xml"),
    "paper": str(STUDY_MODELS / "egfp_mean_mrna.xml"),
}
EGFP_SNAPSHOT = f"{STUDY_FOLDER}/egfp/snapshot_{{end}}h.csv"
EGFP_RESULT = f"{STUDY_FOLDER}/egfp/{{method}}_{{end}}h"
EGFP_FILES = {
    "model": EGFP_MODELS["joint"],
    "truth": f"{STUDY_FOLDER}/egfp/truth.npz",
    "snapshots": expand(EGFP_SNAPSHOT, end=EGFP_ENDS),
    "joint": expand(EGFP_RESULT, method="joint", end=EGFP_ENDS),
    "paper": expand(EGFP_RESULT, method="paper", end=EGFP_ENDS),
}

DECAY_RESULT = f"{STUDY_FOLDER}/mrna_decay/{{method}}"
DECAY_FILES = {
    "model": str(STUDY_MODELS / "mrna_decay.xml"),
    "table": f"{STUDY_FOLDER}/data/{DECAY_FILE}",
    "joint": DECAY_RESULT.format(method="joint"),
    "paper": DECAY_RESULT.format(method="paper"),
}


rule fetch_measurements:
    """Take a data set from the config's folder or else download it, and check its SHA-256."""
    output:
        checked=f"{STUDY_FOLDER}/data/{{file}}",
    log:
        "logs/fetch_measurements/{file}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(minutes=10),
    params:
        **step(
            "case_studies.fetch:fetch",
            folder=STUDIES["folder"],
            url=lambda w: STUDY_SOURCES[w.file]["url"],
            sha256=lambda w: STUDY_SOURCES[w.file]["sha256"],
            members=lambda w: STUDY_MEMBERS.get(w.file, []),
        ),
    shell:
        STEP


rule split_egfp_tracks:
    """Keep the snapshots apart from the earlier times, which only the scoring sees."""
    input:
        workbook=f"{STUDY_FOLDER}/data/{EGFP_FILE}",
    output:
        snapshots=EGFP_FILES["snapshots"],
        truth=EGFP_FILES["truth"],
    log:
        "logs/split_egfp_tracks.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("case_studies.egfp:split_tracks", ends=EGFP_ENDS),
    shell:
        STEP


rule infer_egfp:
    """Infer 2, 3 and 5 h from one snapshot."""
    input:
        model=lambda w: EGFP_MODELS[w.method],
        snapshot=EGFP_SNAPSHOT,
    output:
        folder=directory(EGFP_RESULT),
    log:
        "logs/infer_egfp/{method}_{end}h.log",
    wildcard_constraints:
        method="joint|paper",
        end=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1000, minutes=10),
    params:
        **step(
            "case_studies.egfp:infer_past",
            method=lambda w: w.method,
            end=lambda w: int(w.end),
            samples=STUDIES["samples"],
            seed=config["seed"],
        ),
    shell:
        STEP


rule infer_mrna_decay:
    """Infer minute 18 from the cells at minute 300."""
    input:
        model=DECAY_FILES["model"],
        table=DECAY_FILES["table"],
    output:
        folder=directory(DECAY_RESULT),
    log:
        "logs/infer_mrna_decay/{method}.log",
    wildcard_constraints:
        method="joint|paper",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1000, minutes=10),
    params:
        **step(
            "case_studies.decay:infer_past",
            method=lambda w: w.method,
            samples=STUDIES["samples"],
            seed=config["seed"],
        ),
    shell:
        STEP


rule write_egfp_tables:
    """Score each method and baseline against the tracked cells' real past."""
    input:
        **EGFP_FILES,
    output:
        population=table_files("case_egfp", "Case studies", "case_egfp_table"),
        cells=table_files("case_egfp_cells", "Case studies", "case_egfp_cells_table"),
    log:
        "logs/write_egfp_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("case_studies.comparisons:write_egfp_tables", ends=EGFP_ENDS),
    shell:
        STEP


rule draw_egfp:
    """Draw the population's past, and each cell's own."""
    input:
        **EGFP_FILES,
    output:
        population=figure_files("case_egfp", "Case studies"),
        cells=figure_files("case_egfp_cells", "Case studies"),
    log:
        "logs/draw_egfp.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600),
    params:
        **step("case_studies.figures:draw_egfp", ends=EGFP_ENDS),
    shell:
        STEP


rule write_mrna_decay_table:
    """Score each method and baseline against the cells measured at minute 18."""
    input:
        **DECAY_FILES,
    output:
        files=table_files("case_mrna_decay", "Case studies", "case_mrna_decay_table"),
    log:
        "logs/write_mrna_decay_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("case_studies.comparisons:write_decay_table", seed=config["seed"]),
    shell:
        STEP


rule draw_mrna_decay:
    """Draw the distributions at minute 18, and the intervals."""
    input:
        **DECAY_FILES,
    output:
        files=figure_files("case_mrna_decay", "Case studies"),
    log:
        "logs/draw_mrna_decay.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600),
    params:
        **step("case_studies.figures:draw_decay"),
    shell:
        STEP


include: "held_out.smk"


rule case_studies:
    """The methods on real cells. This target alone may need the network."""
    input:
        rules.write_egfp_tables.output,
        rules.draw_egfp.output,
        rules.write_mrna_decay_table.output,
        rules.draw_mrna_decay.output,
        rules.write_held_out_tables.output,
        rules.draw_rewound_egfp.output,
        rules.draw_dusp1.output,
        rules.draw_held_out.output,
