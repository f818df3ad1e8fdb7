# What the studies' jobs look up: each family's files and batches, and what reads them.

from genebsde.steps.pipeline.layout import studies_folder

sys.path.insert(0, str(studies_folder().parent))
from studies import plan as study_plan

try:
    FAMILIES = study_plan.families(config)
except GenebsdeError as error:
    stop(error)


def family_of(wildcards):
    return FAMILIES[f"{wildcards.study}/{wildcards.family}"]


def family_files(family):
    # local() keeps a module's `prefix` off a file that the workflow does not make.
    return {
        name: path if path.startswith("results/") else local(path)
        for name, path in family.files.items()
    }


def batches_of(*patterns):
    return [
        f"results/{name}/{batch}"
        for name in study_plan.matching(FAMILIES, patterns)
        for batch in range(len(FAMILIES[name].batches))
    ]


def study_outputs(study, parts):
    """Of each job that reads rows: its name, the families that it reads, its files and its step."""
    category, own = parts.get("category", "Validation"), [f"{study}/*"]
    yield f"gather_{study}", own, [f"results/{study}/rows.csv"], step("studies.score:gather_rows")
    for name, table in parts["tables"].items():
        files = table_files(name, category, table.get("caption"))
        scoring = step("studies.score:write_scores", name=name)
        yield f"write_{name}", table.get("reads", own), files, scoring
    for name, figure in parts.get("figures", {}).items():
        drawing = step(f"studies.figures:{figure['draw']}")
        yield f"draw_{name}", figure.get("reads", own), figure_files(name, category), drawing
