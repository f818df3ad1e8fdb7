# model → SBML → SSA → branches → histogram → h → PDE → samples → statistics → figures and tables

import os


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/lookups.smk"
include: "workflow/rules/resources.smk"
include: "workflow/rules/safeguards.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/ssa.smk"
include: "workflow/rules/final_data.smk"
include: "workflow/rules/pde.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/errata.smk"
include: "workflow/rules/networks.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/benchmarks.smk"
include: "workflow/rules/case_studies.smk"


rule paper:
    """The paper's figures, diagrams and tables, checked against the published numbers."""
    input:
        [getattr(rules, f"figure{n}").output for n in range(1, 8)],
        [getattr(rules, f"table{n}").output for n in TABLES.values()],
        expand(rules.draw_diagram.output, network=TABLES),
        rules.resolution.output,
        rules.write_reproduction.output,
        rules.reproduction.output,


rule all:
    """The paper, its errata and noise, the validation, and whatever the config adds."""
    default_target: True
    input:
        rules.paper.input,
        rules.errata.input,
        rules.noise.output,
        rules.validation.input,
        rules.analyses.input,
        [getattr(rules, f"network_{name}").input for name in OWN_NETWORKS],
