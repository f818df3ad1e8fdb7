"""model → SBML → SSA → branches → histogram → h → PDE → samples → statistics → figures, tables"""

import os


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


include: "workflow/rules/common.smk"


EXTRA = []
for name in ("analyses", "validation", "benchmarks", "case_studies"):
    if os.path.exists(f"{workflow.basedir}/workflow/rules/{name}.smk"):
        EXTRA.append(name)

        include: f"workflow/rules/{name}.smk"


rule all:
    default_target: True
    input:
        [getattr(rules, name).input for name in EXTRA if name in ("analyses", "validation")],
