# The workflow is in workflow/Snakefile, where other workflows and the catalog look for it.


include: "workflow/Snakefile"


# Snakemake forgets the default target of an included file.
if NO_RULE_BEFORE:
    workflow.default_target = rules.all.rule.name
