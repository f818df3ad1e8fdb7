include: "benchmark_cases.smk"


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
        **step("studies.benchmarks.networks:write_network", network=lambda w: w.network),
    shell:
        STEP


rule measure:
    """Take one measurement. Many time a whole command, so any edit of the library repeats them."""
    input:
        unpack(measured("inputs")),
    output:
        findings="results/benchmarks/{measurement}.json",
    log:
        "logs/measure/{measurement}.log",
    conda:
        ENVIRONMENT
    threads: WHOLE_MACHINE
    resources:
        **needs(measured("memory_mb"), measured("minutes")),
    params:
        **step(measured("function"), measured("settings")),
        library=lambda w: digest(PACKAGE.rglob("*.py")),
    shell:
        STEP


for target, findings in BENCHMARK_TARGETS.items():

    rule:
        name:
            target
        input:
            parts=findings,
        output:
            files=table_files(target, "Checks", "benchmarks"),
        log:
            f"logs/{target}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(),
        params:
            **step("studies.benchmarks.findings:write_findings"),
        shell:
            STEP
