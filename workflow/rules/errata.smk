rule write_rates_table:
    """Set Table I beside the SSA with the printed rates and with the corrected ones."""
    input:
        published=PUBLISHED,
        printed=bsde_file(AS_PRINTED, "statistics"),
        corrected=bsde_file("self_regulating", "statistics"),
    output:
        files=table_files("errata_rates", "Errata"),
    log:
        "logs/write_rates_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.errata:write_rates_table"),
    shell:
        STEP


rule write_bins_table:
    """Set the BSDE's means with the paper's bins beside those with centred bins."""
    input:
        paper=bsde_file("five_gene", "statistics"),
        centred=bsde_file("five_gene", "statistics", "centred"),
    output:
        files=table_files("errata_bins", "Errata"),
    log:
        "logs/write_bins_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.errata:write_bins_table"),
    shell:
        STEP


rule draw_errata:
    """Draw both corrections."""
    input:
        published=PUBLISHED,
        printed=bsde_file(AS_PRINTED, "statistics"),
        corrected=bsde_file("self_regulating", "statistics"),
        paper=bsde_file("five_gene", "statistics"),
        centred=bsde_file("five_gene", "statistics", "centred"),
    output:
        files=figure_files("errata", "Errata"),
    log:
        "logs/draw_errata.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.errata_figure:draw_errata"),
    shell:
        STEP


rule errata:
    """Run the paper's misprinted rates, and its bins against centred ones."""
    input:
        rules.write_rates_table.output,
        rules.write_bins_table.output,
        rules.draw_errata.output,
