# The studies of fitting, and their repeats.

from genebsde.steps.fitting.studies import EXACT_STUDY
from genebsde.steps.fitting.studies import STUDIES as FITTING_STUDIES

FITTING = config["fitting"]["repeats"]
FITTED = {name: FITTING.get(name, FITTING["scaling"]) for name in FITTING_STUDIES}
FITTED[EXACT_STUDY] = max(FITTING[EXACT_STUDY], FITTING["abc"])


def study_model(wildcards):
    return str(ROOT / "data" / "validation" / FITTING_STUDIES[wildcards.study].model)


def study_repeat():
    return {"name": lambda w: w.study, "repeat": lambda w: int(w.repeat), "seed": config["seed"]}


wildcard_constraints:
    repeat=r"\d+",
    study="|".join(FITTING_STUDIES),
