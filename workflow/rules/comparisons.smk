# Entries under `analyses:` that share their cells are ranked, under the name of the first.

from genebsde.steps.analyses.shared_cells import comparable_groups

COMPARISONS = comparable_groups(ANALYSES)
COMPARISON = "results/comparisons/{comparison}"


rule compare_analyses:
    """Rank the entries that were fitted to the same cells."""
    input:
        diagnostics=lambda w: expand(
            f"{ANALYSIS}/diagnostics.json", analysis=COMPARISONS[w.comparison]
        ),
    output:
        table=f"{COMPARISON}/compare.csv",
        page=reported(f"{COMPARISON}/report.html", "comparison", "Comparisons", "{comparison}"),
    log:
        "logs/compare_analyses/{comparison}.log",
    wildcard_constraints:
        comparison="|".join(COMPARISONS) or "(?!)",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=500),
    params:
        **step("analyses.compare:write_comparison"),
    shell:
        STEP


rule comparisons:
    """A ranking of each group of entries that share their cells."""
    input:
        expand(rules.compare_analyses.output, comparison=COMPARISONS),
