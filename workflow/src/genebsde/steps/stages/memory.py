"""SSA trajectories → a warning wherever `infer` would find the network's past forgotten."""

import warnings
from pathlib import Path

import pandas as pd

from genebsde.api.infer import InferenceWarning, infer
from genebsde.api.result import Result
from genebsde.errors import InputError, Notice
from genebsde.storage import load_arrays, write_text


def check_memory(sbml: Path, trajectories: Path, notices: Path, network: str, seed: int) -> None:
    """Write the warning as one line, or nothing. Like the BSDE, `infer` sees only the last time."""
    ssa = load_arrays(trajectories)
    cells = pd.DataFrame(ssa["counts"][:, -1], columns=ssa["species"].tolist())
    times = ssa["times"]
    try:
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            result = infer(sbml, cells, times[-1], times, method="paper", seed=seed, threads=1)
        notice = _forgotten(result, network)
    except InputError as error:
        # The network's own stages decide whether it can be rewound at all.
        message = f"networks.{network}: Whether its past is forgotten could not be found. {error}"
        notice = Notice("model_notice", message)
    text = f"{' '.join(notice.line.split())}\n" if notice else ""
    print(text, end="")
    write_text(notices, text)


def _forgotten(result: Result, network: str) -> Notice | None:
    """The verdict is `infer`'s, but its words are about files and options that a network lacks."""
    lost = result.summary.query("not determined")
    if lost.empty:
        return None
    species = ", ".join(lost["species"].unique())
    times = ", ".join(f"{time:g}" for time in lost["time"].unique())
    return Notice(
        "past_forgotten",
        f"networks.{network}: The cells at end_time do not determine {species} at time {times}, "
        "so the BSDE's numbers there are mostly amplified noise. Times from about "
        f"{result.diagnostics['fit']['determined_from']:.4g} on are determined. To see further "
        "back, give the network an earlier end_time.",
    )
