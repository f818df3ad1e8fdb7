# The folds of protocols.yaml: their files and options.

import yaml

PROTOCOLS = yaml.safe_load((STUDY_MODELS / "protocols.yaml").read_bytes())
HELD_OUT = f"{STUDY_FOLDER}/held_out/{{study}}/{{fold}}"
EARLIER = f"{STUDY_FOLDER}/held_out/{{study}}/earlier"
SHOWN_FOLD = {"study": "egfp", "fold": "1"}


def fold_options(wildcards):
    return PROTOCOLS[wildcards.study]["folds"][wildcards.fold]


def calibration_options(wildcards):
    """Only a calibration that is not followed by a rewinding has to answer the scored times."""
    protocol = PROTOCOLS[wildcards.study]
    own = {"at": protocol.get("train", [0])} if "rewind" in protocol else fold_options(wildcards)
    return {**protocol["calibrate"], "seed": protocol["seed"], **own}


def earlier_options(wildcards):
    protocol = PROTOCOLS[wildcards.study]
    return {**protocol["earlier"], "at": [0], "seed": protocol["seed"]}


def rewinding_options(wildcards):
    protocol = PROTOCOLS[wildcards.study]
    return {**protocol["rewind"], **fold_options(wildcards), "seed": protocol["seed"]}


def fold_files(study, fold):
    """A list is empty where the protocol has no such step."""
    protocol, folder = PROTOCOLS[study], HELD_OUT.format(study=study, fold=fold)
    published = protocol.get("published")
    return {
        "model": str(STUDY_MODELS / protocol["model"]),
        **{part: f"{folder}/{part}.csv" for part in ("training", "snapshot", "truth")},
        "calibration": [f"{folder}/calibration"] if "calibrate" in protocol else [],
        "rewound": [f"{folder}/rewound"] if "rewind" in protocol else [],
        "published": [str(STUDY_MODELS / published)] if published else [],
    }


def fold_file(name):
    return lambda wildcards: fold_files(wildcards.study, wildcards.fold)[name]


def score_files(*data):
    """Of every fold of the studies on these data sets."""
    return [
        f"{HELD_OUT}/scores.csv".format(study=study, fold=fold)
        for study, protocol in PROTOCOLS.items()
        for fold in protocol["folds"]
        if protocol["data"] in data
    ]
