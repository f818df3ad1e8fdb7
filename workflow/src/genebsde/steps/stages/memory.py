"""SSA trajectories → the warning that `infer` would give of a past that the network forgets."""

import warnings
from pathlib import Path

import pandas as pd

from genebsde.api.infer import InferenceWarning, infer
from genebsde.errors import InputError, Notice
from genebsde.storage import load_arrays, write_text

SAMPLES = 2_000
"""Only the warning is kept, so few paths are drawn."""

ADVICE = "In the config, give the network an earlier end_time."


def check_memory(sbml: Path, trajectories: Path, notices: Path, network: str, seed: int) -> None:
    """Write one line for each warning. Like the BSDE, `infer` sees the last time alone."""
    ssa = load_arrays(trajectories)
    cells = pd.DataFrame(ssa["counts"][:, -1], columns=ssa["species"].tolist())
    times = ssa["times"]
    try:
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            result = infer(
                sbml, cells, times[-1], times, method="paper", samples=SAMPLES, seed=seed, threads=1
            )
        found = [
            Notice(notice.code, f"networks.{network}: {notice.message} {ADVICE}")
            for notice in result.warnings
            if notice.code == "past_forgotten"
        ]
    except InputError as error:
        # The network's own stages decide whether it can be rewound.
        message = f"networks.{network}: It is not known whether its past is forgotten. {error}"
        found = [Notice("model_notice", message)]
    text = "".join(f"{' '.join(notice.line.split())}\n" for notice in found)
    print(text, end="")
    write_text(notices, text)
