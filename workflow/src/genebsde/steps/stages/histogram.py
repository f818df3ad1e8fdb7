"""Branches → the histogram H of each species in each branch at the final time."""

from dataclasses import asdict
from pathlib import Path

from genebsde.bsde.histogram import Binning, make_histogram
from genebsde.steps.stages.parts import save_parts
from genebsde.storage import load_arrays


def bin_final_counts(trajectories: Path, split: Path, histograms: Path, bins: Binning) -> None:
    ssa, branches = load_arrays(trajectories), load_arrays(split)
    final = ssa["counts"][:, -1]
    parts = [
        asdict(make_histogram(counts, bins))
        for branch in range(len(branches["names"]))
        for counts in final[branches["branch"] == branch].T
    ]
    shared = {"species": ssa["species"], "weights": branches["weights"], "times": ssa["times"]}
    save_parts(histograms, parts, shared)
