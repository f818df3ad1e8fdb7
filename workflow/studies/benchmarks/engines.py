"""The exact engine on a large network, and the other engines' accuracy and speed."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from genebsde.arrays import Floats, Integers
from genebsde.experiment.starts import initial_counts
from genebsde.model.evaluate import evaluate
from genebsde.model.network import Model
from genebsde.simulation.native import NativeEngine, Trajectories, simulate_trajectories
from studies.benchmarks import networks
from studies.benchmarks.findings import Finding, save_findings
from studies.benchmarks.machine import take_cores
from studies.benchmarks.peers import GILLESPY2, gillespy2_solver
from studies.benchmarks.simulators import PER_CELL
from studies.benchmarks.timing import timed

LARGE_OVER_SMALL, SWITCHED_OVER_CONSTANT = 4, 2
DRIVEN_GENE = "M = 0; k = 5; => M; k; M => ; 0.2 * M"
MEAN_ERROR, SD_ERROR, SHARE_ERROR = 0.02, 2, 0.01
OVER_EXACT, OVER_GILLESPY2, MORE_PROTEIN = 50, 10, 2
RING_TIME = 400.0
PROMOTER_TIMES = [10.0, 50.0]
NONLINEAR_TIMES = [3.0, 8.0]
FAST_ENGINES: tuple[NativeEngine, ...] = ("hybrid", "poisson")
PEER_CELLS, PEER_SECONDS = 3, 40
LEAPING_PEERS = {"tau-leaping": "TauLeapingCSolver", "hybrid": "TauHybridCSolver"}


def compare_sizes(findings: Path, cells: int, full_size: bool, threads: int) -> None:
    """The cost of one event, on one core."""
    take_cores(threads)
    costs = {}
    for genes in (20, 400):
        count = max(4 * cells // genes, 64)
        seconds, paths = _time(networks.ring(genes), [RING_TIME], count, "native")
        costs[genes] = 1e9 * seconds / paths.steps
    found = [
        Finding(f"ring of {n} genes", "native", cost, "ns per event") for n, cost in costs.items()
    ]
    ratio = costs[400] / costs[20]
    found.append(Finding("ring of 400 genes", "over 20", ratio, "times", at_most=LARGE_OVER_SMALL))
    save_findings(findings, found, full_size)


def time_schedule(findings: Path, cells: int, full_size: bool, threads: int) -> None:
    """A hundred switches of a gene's synthesis, against a constant input of the same mean."""
    take_cores(threads)
    model, end = networks.from_text("driven_gene", DRIVEN_GENE), [100.0]
    switched = model.with_schedule({"k": (np.arange(100), np.tile([0, 10], 50))})
    found = []
    for engine in get_args(NativeEngine):
        plain, seconds = (_time(m, end, cells, engine)[0] for m in (model, switched))
        label, ratio = f"{engine}, over a constant input", seconds / plain
        found.append(Finding("100 switches", label, ratio, "times", at_most=SWITCHED_OVER_CONSTANT))
    save_findings(findings, found, full_size)


def check_hybrid(findings: Path, cells: int, full_size: bool, threads: int) -> None:
    """The promoter is held to its exact moments, and the others to a sample of exact cells."""
    cores = take_cores(threads)
    found = []
    for proteins, engine in product((30_000, 3_000_000), FAST_ENGINES):
        model, case = networks.promoter(proteins), f"promoter, {proteins:,} proteins"
        counts = _simulate(model, PROMOTER_TIMES, 5 * cells, engine, cores).counts
        moments = linear_moments(model, PROMOTER_TIMES)
        found += _errors(case, engine, counts, *moments, len(counts) ** -0.5)
    for name, text in (("toggle", networks.TOGGLE), ("repressilator", networks.REPRESSILATOR)):
        model, case = networks.from_text(name, text), f"{name}, 10,000 copies"
        exact = _simulate(model, NONLINEAR_TIMES, cells * 3 // 2, "native", cores, seed=2).counts
        counts = _simulate(model, NONLINEAR_TIMES, 10 * cells, "hybrid", cores).counts
        chance = (1 / len(exact) + 1 / len(counts)) ** 0.5
        found += _errors(case, "hybrid", counts, exact.mean(axis=0), exact.std(axis=0), chance)
        if name == "toggle":
            shares = [np.mean(sample[:, -1, 0] > sample[:, -1, 1]) for sample in (counts, exact)]
            error, note = float(abs(shares[0] - shares[1])), f"the exact share is {shares[1]:.3f}"
            found.append(
                Finding(case, "hybrid, error of a mode's share", error, "", None, SHARE_ERROR, note)
            )
    save_findings(findings, found, full_size)


def time_hybrid(findings: Path, cells: int, full_size: bool, threads: int) -> None:
    """On the promoter, with one core each."""
    take_cores(threads)
    model, case, end = networks.promoter(), "promoter, 30,000 proteins", PROMOTER_TIMES[-1:]

    def pace(network: Model, count: int, engine: NativeEngine) -> float:
        return 1e6 * _time(network, end, count, engine)[0] / count

    exact, hybrid = pace(model, max(cells // 20, 32), "native"), pace(model, cells, "hybrid")
    more = pace(networks.promoter(3_000_000), cells, "hybrid")
    peers = {name: _time_peer(model, solver) for name, solver in LEAPING_PEERS.items()}
    fastest = min((peer for peer, _ in peers.values() if peer), default=None)
    found = [
        Finding(case, "native, 1 core", exact, PER_CELL),
        Finding(case, "hybrid, 1 core", hybrid, PER_CELL),
        Finding(case, "poisson, 1 core", pace(model, cells, "poisson"), PER_CELL),
        *(
            Finding(case, f"GillesPy2 {name}", peer, PER_CELL, note=note)
            for name, (peer, note) in peers.items()
        ),
        Finding(case, "hybrid over native", exact / hybrid, "times", OVER_EXACT),
        Finding(
            case, "hybrid over GillesPy2", fastest and fastest / hybrid, "times", OVER_GILLESPY2
        ),
        Finding(
            case,
            "hybrid's time at 100 times the protein",
            more / hybrid,
            "times",
            at_most=MORE_PROTEIN,
        ),
    ]
    save_findings(findings, found, full_size)


def linear_moments(model: Model, times: list[float]) -> tuple[Floats, Floats]:
    """Exact means and sds, shape (times, species), where every rate is linear in the counts.

    With y = (x, 1), rates R y and changes S: m′ = A m and C′ = A C + C Aᵀ + Sᵀ diag(R m) S, where
    A = Sᵀ R.
    """
    n = len(model.species) + 1
    values: dict[str, ArrayLike] = dict(model.parameters)
    values.update(zip(model.species_ids, np.eye(n), strict=False))
    rates = np.array([np.broadcast_to(evaluate(r.rate, values), n) for r in model.reactions])
    rates[:, :-1] -= rates[:, -1:]
    changes = np.pad(model.stoichiometry, ((0, 0), (0, 1)))
    drift = changes.T @ rates
    noise = np.einsum("ri,rj,rk->ijk", changes, changes, rates).reshape(n * n, n)
    spreading = np.kron(drift, np.eye(n)) + np.kron(np.eye(n), drift)
    system = np.block([[drift, np.zeros((n, n * n))], [noise, spreading]])
    start = np.concatenate([initial_counts(model)[0], [1], np.zeros(n * n)])
    moments = np.array([expm(system * time) @ start for time in times])
    return moments[:, : n - 1], np.sqrt(moments[:, n :: n + 1][:, :-1])


def _simulate(
    model: Model, times: list[float], cells: int, engine: NativeEngine, threads: int, seed: int = 1
) -> Trajectories:
    starts = np.repeat(initial_counts(model), cells, axis=0)
    return simulate_trajectories(model, starts, times, seed=seed, engine=engine, threads=threads)


def _time(
    model: Model, times: list[float], cells: int, engine: NativeEngine
) -> tuple[float, Trajectories]:
    """The best of three runs leaves out compiling and translating."""
    return timed(partial(_simulate, model, times, cells, engine, 1), repeats=3)


def _errors(
    case: str, engine: str, counts: Integers, mean: Floats, sd: Floats, chance: float
) -> list[Finding]:
    """The largest over species and times."""
    of_mean = float(np.max(np.abs(counts.mean(axis=0) - mean) / sd))
    of_sd = float(100 * np.max(np.abs(counts.std(axis=0) / sd - 1)))
    note = f"the standard error is {chance:.2g}"
    return [
        Finding(case, f"{engine}, error of means", of_mean, "sd", at_most=MEAN_ERROR, note=note),
        Finding(case, f"{engine}, error of sds", of_sd, "%", at_most=SD_ERROR),
    ]


def _time_peer(model: Model, kind: str) -> tuple[float | None, str]:
    """Its microseconds for each trajectory, and what it made of the protein."""
    if not GILLESPY2.installed():
        return None, ""
    solver = gillespy2_solver(kind, model, np.linspace(0, PROMOTER_TIMES[-1], 51))
    options = {"number_of_trajectories": PEER_CELLS, "seed": 1, "timeout": PEER_SECONDS}
    seconds, results = timed(partial(solver.run, **options))
    if seconds >= PEER_SECONDS:
        return 1e6 * PEER_SECONDS / PEER_CELLS, f"at least: it was stopped after {PEER_SECONDS} s"
    protein = np.mean([cell[f"x{model.species_ids.index('P')}"][-1] for cell in results])
    return (
        1e6 * seconds / PEER_CELLS,
        f"{PEER_CELLS} cells, with {protein:,.0f} proteins on average",
    )
