# Every study of workflow/studies/studies.yaml: cases → rows → tables and figures.


include: "study_families.smk"


rule fetch_measurements:
    """Take a data set from the config's folder or else download it, and check its SHA-256."""
    output:
        checked=f"{study_plan.DATA_FOLDER}/{{file}}",
    log:
        "logs/fetch_measurements/{file}.log",
    wildcard_constraints:
        file="|".join(study_plan.DATA_FILES.values()),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(minutes=10),
    params:
        **step("studies.fetch:fetch", lambda w: study_plan.source(config, w.file)),
    shell:
        STEP


rule run_cases:
    """Make a batch of one family's cases, run `infer` on each, and set it beside the truth."""
    input:
        unpack(lambda w: family_files(family_of(w))),
    output:
        folder=directory("results/{study}/{family}/{batch}"),
    log:
        "logs/run_cases/{study}/{family}.{batch}.log",
    wildcard_constraints:
        study="|".join(study_plan.STUDIES),
        family=r"[\w.]+",
        batch=r"\d+",
    conda:
        ENVIRONMENT
    threads: lambda w: family_of(w).threads
    resources:
        **needs(lambda w: family_of(w).memory_mb, lambda w: family_of(w).minutes),
    params:
        **step(
            "studies.run:run_batch",
            family=lambda w: f"{w.study}/{w.family}",
            make=lambda w: family_of(w).make,
            numbers=lambda w: family_of(w).batches[int(w.batch)],
            settings=lambda w: family_of(w).settings,
        ),
        family_code=lambda w: code_of(family_of(w).make.partition(":")[0]),
    shell:
        STEP


STUDY_FILES = {}
for study, parts in study_plan.STUDIES.items():
    STUDY_FILES[study] = [file for other in parts.get("needs", ()) for file in STUDY_FILES[other]]
    for rule_name, reads, files, reading in study_outputs(study, parts):
        STUDY_FILES[study] += map(str, files)

        rule:
            name:
                rule_name
            input:
                batches=batches_of(*reads),
            output:
                files=files,
            log:
                f"logs/{rule_name}.log",
            localrule: True
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                **needs(memory_mb=800, minutes=5),
            params:
                **reading,
            shell:
                STEP

    rule:
        name:
            study
        input:
            STUDY_FILES[study],
