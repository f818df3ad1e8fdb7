"""Histograms → the function h of each species in each branch."""

from dataclasses import asdict
from pathlib import Path

from genebsde.bsde.final_data import final_data
from genebsde.snapshot.data import Marginal
from genebsde.steps.stages.parts import load_parts, save_parts


def build_h(histograms: Path, h: Path) -> None:
    parts, shared = load_parts(histograms)
    duration = float(shared["times"][-1])
    save_parts(h, [asdict(final_data(Marginal(**part), duration)) for part in parts], shared)
