"""The native simulator and its peers, side by side on one network."""

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from genebsde.api.simulate import simulate
from genebsde.arrays import Floats
from genebsde.errors import GenebsdeError
from genebsde.model.load import load_model
from genebsde.model.network import Model
from studies.benchmarks.findings import Finding, load_findings, save_findings
from studies.benchmarks.machine import take_cores
from studies.benchmarks.peers import GILLESPY2, PEERS, Peer
from studies.benchmarks.timing import timed

LEAST_SPEED_UP = 6
AGREEMENT = 6
"""Standard errors within which a peer's means must lie, for it to have done the same work."""
PER_CELL = "µs per trajectory"


def compare_simulators(
    sbml: Path,
    findings: Path,
    network: str,
    end_time: float,
    cells: int,
    full_size: bool,
    threads: int,
    peer_cells: int,
    has_target: bool = True,
) -> None:
    """The peers use one core. They are credited with perfect scaling to all that native uses."""
    cores = take_cores(threads)
    model = load_model(sbml)
    native = partial(simulate, model, [end_time], cells)
    alone, table = timed(partial(native, threads=1), repeats=3)
    together, _ = timed(partial(native, threads=cores), repeats=3)
    ends = table[list(model.species_ids)].to_numpy()
    found = [
        Finding(network, "native, 1 core", 1e6 * alone / cells, PER_CELL),
        Finding(network, "native, all cores", 1e6 * together / cells, PER_CELL),
    ]
    paces = {}
    for peer in PEERS:
        setup, pace = _time_peer(peer, sbml, model, end_time, ends, peer_cells)
        found.append(Finding(network, f"{peer.name}, 1 core", pace, PER_CELL))
        if peer is GILLESPY2:
            found.append(Finding(network, f"{peer.name}, compiling", setup, "s"))
        if pace is not None:
            paces[peer.name] = pace
    fastest = min(paces, key=paces.__getitem__, default="")
    speed_up = paces[fastest] / cores / (1e6 * together / cells) if paces else None
    note = fastest and f"{fastest}, as if it scaled perfectly to all cores"
    target = LEAST_SPEED_UP if has_target else None
    found.append(Finding(network, "speed-up", speed_up, "times", target, note=note))
    save_findings(findings, found, full_size)


def gillespy2_seconds(findings: Path, cells: int) -> float | None:
    """How long GillesPy2 takes to compile and to simulate, by what `compare_simulators` found."""
    values = {finding.quantity: finding.value for finding in load_findings(findings)[0]}
    setup, pace = (values[f"{GILLESPY2.name}, {part}"] for part in ("compiling", "1 core"))
    return None if setup is None or pace is None else setup + cells * pace / 1e6


def _time_peer(
    peer: Peer, sbml: Path, model: Model, end_time: float, native: Floats, cells: int
) -> tuple[float | None, float | None]:
    """The seconds that it takes to get ready, and its microseconds for each trajectory."""
    if not peer.installed():
        return None, None
    import_module(peer.module)  # so that importing is not timed
    setup, run = timed(partial(peer.prepare, sbml, model, end_time))
    seconds, ends = timed(partial(run, cells))
    if peer.wrapped:
        seconds -= timed(partial(peer.prepare(sbml, model, end_time * 1e-12), cells))[0]
    error = native.std(axis=0) * np.sqrt(1 / cells + 1 / len(native))
    if (np.abs(ends.mean(axis=0) - native.mean(axis=0)) > AGREEMENT * error).any():
        raise GenebsdeError(
            f"{peer.name} and the native simulator disagree on {model.name}: their means are "
            f"{ends.mean(axis=0)} and {native.mean(axis=0)}. Their times cannot be compared."
        )
    return setup, 1e6 * seconds / cells
