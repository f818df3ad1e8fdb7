include: "benchmark_cases.smk"


rule benchmarks:
    """Speed and memory, each beside its target. Run it on a quiet machine."""
    input:
        parts=findings_of(*OFFLINE_PARTS),
    output:
        files=table_files("benchmarks", "Checks"),
    log:
        "logs/benchmarks.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("benchmarks.findings:write_findings"),
    shell:
        STEP


for part in BENCHMARK_PARTS:

    rule:
        name:
            f"benchmark_{part}"
        input:
            parts=findings_of(part),
        output:
            files=table_files(f"benchmark_{part}", "Checks", "benchmarks"),
        log:
            f"logs/benchmark_{part}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(),
        params:
            **step("benchmarks.findings:write_findings"),
        shell:
            STEP


rule write_benchmark_network:
    """Write a network that only the benchmarks use as SBML."""
    output:
        sbml="results/benchmarks/{network}.xml",
    log:
        "logs/write_benchmark_network/{network}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("benchmarks.networks:write_network", network=lambda w: w.network),
    shell:
        STEP


rule compare_simulators:
    """Time the native simulator, RoadRunner, GillesPy2, COPASI and rebop on one network."""
    input:
        sbml=benchmark_model,
    output:
        findings="results/benchmarks/simulators/{network}.json",
    log:
        "logs/compare_simulators/{network}.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=1000 + CELLS / 100, minutes=5 + CELLS / 10_000),
    params:
        **step(
            "benchmarks.simulators:compare_simulators",
            network=lambda w: w.network,
            end_time=lambda w: benchmark_times(w)[-1],
            cells=compared_cells,
            peer_cells=peer_cells,
            has_target=lambda w: w.network not in MASS_ACTION,
            full_size=FULL_SIZE,
        ),
    shell:
        STEP


for function in ("compare_sizes", "time_schedule", "check_hybrid", "time_hybrid"):

    rule:
        name:
            function
        output:
            findings=f"results/benchmarks/engines/{function}.json",
        log:
            f"logs/engines/{function}.log",
        conda:
            ENVIRONMENT
        threads: WHOLE_MACHINE
        resources:
            **needs(memory_mb=1500, minutes=10),
        params:
            **step(f"benchmarks.engines:{function}", cells=CELLS, full_size=FULL_SIZE),
        shell:
            STEP


rule measure_memory:
    """Measure the memory of `simulate` at ten times the cells."""
    input:
        sbml="results/models/five_gene.xml",
    output:
        findings="results/benchmarks/memory.json",
    log:
        "logs/measure_memory.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=800 + CELLS / 40, minutes=3 + CELLS / 20_000),
    params:
        **command_step(
            "measure_memory",
            network="five_gene",
            end_time=NETWORKS["five_gene"]["end_time"],
            cells=10 * CELLS,
            full_size=FULL_SIZE,
        ),
    shell:
        STEP


rule compare_solvers:
    """Time the two PDE solvers on five genes."""
    input:
        sbml="results/models/five_gene.xml",
        h=bsde_file("five_gene", "h"),
    output:
        findings="results/benchmarks/pde.json",
    log:
        "logs/compare_solvers.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=600, minutes=15),
    params:
        **step(
            "benchmarks.pde:compare_solvers",
            network="five_gene",
            pde=config["pde"],
            full_size=FULL_SIZE and PUBLISHED_GRID,
        ),
    shell:
        STEP


rule time_help:
    """Time `genebsde --help`."""
    output:
        findings="results/benchmarks/help.json",
    log:
        "logs/time_help.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(),
    params:
        **command_step("time_help"),
    shell:
        STEP


rule time_paper_method:
    """Time `infer --method paper`, with its intervals and report."""
    input:
        sbml="results/models/two_gene.xml",
    output:
        findings="results/benchmarks/infer_paper.json",
    log:
        "logs/time_paper_method.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=1000, minutes=3),
    params:
        **command_step(
            "time_paper_method",
            network="two_gene",
            times=times_of("two_gene"),
            cells=CELLS,
            full_size=FULL_SIZE,
        ),
    shell:
        STEP


rule time_joint_method:
    """Time `infer` on one network, at a multiple of the cells."""
    input:
        sbml=benchmark_model,
        simulators=rules.compare_simulators.output.findings,
    output:
        findings=r"results/benchmarks/joint/{network}.x{multiple,\d+}.json",
    log:
        "logs/time_joint_method/{network}.x{multiple}.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=4000, minutes=15),
    params:
        **command_step(
            "time_joint_method",
            network=lambda w: w.network,
            times=benchmark_times,
            cells=lambda w: int(w.multiple) * CELLS,
            over_gillespy2=lambda w: 2 if w.network == RING else 1,
            full_size=FULL_SIZE,
        ),
    shell:
        STEP


rule compare_copy_numbers:
    """Time `infer` on one gene at 100 and at a million copies."""
    output:
        findings="results/benchmarks/infer_copies.json",
    log:
        "logs/compare_copy_numbers.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=2000, minutes=10),
    params:
        **command_step("compare_copy_numbers", cells=CELLS, full_size=FULL_SIZE),
    shell:
        STEP


rule time_scan:
    """Time `scan` on generated genes, and count the intervals that hold the truth."""
    output:
        findings=r"results/benchmarks/scan/{genes,\d+}.json",
    log:
        "logs/time_scan/{genes}.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=2500, minutes=lambda w: 5 + int(w.genes) / 10),
    params:
        **step("benchmarks.scan:time_scan", genes=lambda w: int(w.genes), seed=config["seed"]),
        library=lambda w: digest(PACKAGE.rglob("*.py")),
    shell:
        STEP


rule time_fit:
    """Time the fit of a case study."""
    input:
        model=lambda w: fold_file("model")(timed_fold(w)),
        training=lambda w: fold_file("training")(timed_fold(w)),
    output:
        findings="results/benchmarks/fits/{timed}.json",
    log:
        "logs/time_fit/{timed}.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=2500, minutes=15),
    params:
        **step(
            "benchmarks.fits:time_fit",
            study=lambda w: w.timed,
            options=lambda w: calibration_options(timed_fold(w)) | TIMED_STUDIES[w.timed],
            samples=config["case_studies"]["samples"],
        ),
        library=lambda w: digest(PACKAGE.rglob("*.py")),
    shell:
        STEP


rule time_workflow:
    """Time the `paper` target from nothing, in a folder of its own."""
    output:
        findings="results/benchmarks/paper.json",
    log:
        "logs/time_workflow.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(memory_mb=2500, minutes=10),
    params:
        **command_step(
            "time_workflow",
            config={key: config[key] for key in ("trajectories", "ssa", "pde")},
            full_size=FULL_SIZE and config["ssa"]["engine"] == "gillespy2",
        ),
    shell:
        STEP
