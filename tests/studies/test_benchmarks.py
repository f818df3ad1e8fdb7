"""The benchmarks' verdicts and instruments. How fast anything is, is not tested."""

import csv
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

from genebsde import GenebsdeError
from genebsde.steps.stages.sbml import write_sbml
from studies.benchmarks import simulators
from studies.benchmarks.engines import linear_moments
from studies.benchmarks.findings import Finding, load_findings, save_findings, write_findings
from studies.benchmarks.networks import from_text
from studies.benchmarks.peers import PEERS, Peer
from studies.benchmarks.timing import run_genebsde
from workflow_runs import command, run

SWITCH = {"nu": [1, 1], "rho": [0.05, 0.01], "A": [[0.1, -0.2], [-0.1, 0.1]], "start": [20, 10]}


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Runs the comparison with the given peers, and returns its findings by quantity."""
    sbml, findings = tmp_path / "model.xml", tmp_path / "findings.json"
    write_sbml(sbml, name="switch", model=SWITCH, settings={}, system_size=None)
    monkeypatch.setattr(simulators, "take_cores", lambda threads: threads)
    monkeypatch.setenv("PATH", os.environ["PATH"])

    def with_peers(*peers):
        monkeypatch.setattr(simulators, "PEERS", peers)
        simulators.compare_simulators(sbml, findings, "switch", 30.0, 1000, True, 2, 1000)
        return {finding.quantity: finding for finding in load_findings(findings)[0]}

    return with_peers


@pytest.mark.parametrize(
    ("value", "target", "comparable", "verdict"),
    [
        (6.0, {"at_least": 6}, True, "met"),
        (5.9, {"at_least": 6}, True, "missed"),
        (8.1, {"at_most": 8}, True, "missed"),
        (np.nan, {"at_most": 8}, True, "missed"),
        (1.0, {"at_most": 8}, False, "not comparable"),
        (1.0, {}, True, ""),
        (None, {"at_least": 6}, True, "not installed"),
    ],
)
def test_verdicts(value, target, comparable, verdict):
    assert Finding("case", "quantity", value, "s", **target).verdict(comparable) == verdict


def test_a_small_run_gets_no_verdict_and_a_damaged_file_no_table(tmp_path):
    part, table = tmp_path / "part.json", tmp_path / "table.csv"
    save_findings(part, [Finding("case", "time", 9.5, "s", at_most=8)], full_size=False)
    write_findings([part], [table])
    (row,) = csv.DictReader(table.read_text().splitlines())
    assert (row["value"], row["target"], row["verdict"]) == ("9.5", "at most 8", "not comparable")
    for text in (part.read_text()[:40], json.dumps({"format": 2})):
        part.write_text(text)
        with pytest.raises(GenebsdeError, match=r"part\.json"):
            write_findings([part], [table])


@pytest.mark.slow
def test_the_speed_up_is_over_the_fastest_peer_on_as_many_cores(compare):
    found = compare(*PEERS)
    fastest = min(found[f"{peer.name}, 1 core"].value for peer in PEERS)
    assert found["speed-up"].value == pytest.approx(fastest / 2 / found["native, all cores"].value)


def test_exact_moments_of_a_linear_network():
    """The mRNA is Poisson, and the settled protein has the Fano factor 1 + k / (γ₁ + γ₂)."""
    model = from_text("expression", "M = 0; P = 0; => M; 8; M => ; 2 * M; => P; 30 * M; P => ; P")
    mean, sd = linear_moments(model, [60.0])
    np.testing.assert_allclose([mean[0], sd[0] ** 2], [[4, 120], [4, 120 * 11]])


def test_a_missing_peer_is_reported(compare):
    found = compare(Peer("Absent", "a_module_that_is_not_installed", None))
    assert found["Absent, 1 core"].verdict(True) == "not installed"
    assert found["speed-up"].verdict(True) == "not installed"


def test_a_peer_that_does_other_work_is_refused(compare):
    idle = Peer("Idle", "numpy", lambda *model: lambda cells: np.tile([20, 10], (cells, 1)))
    with pytest.raises(GenebsdeError, match="Idle and the native simulator disagree"):
        compare(idle)


def test_a_commands_peak_is_its_own_and_its_failure_is_passed_on():
    ballast = np.ones(25_000_000)
    assert 5 < run_genebsde("--help").megabytes < ballast.nbytes / 1e6 / 2
    with pytest.raises(GenebsdeError, match=r"absent\.xml"):
        run_genebsde("simulate", Path("absent.xml"), "--at", 1, "--cells", 1, "--out", "none.csv")


def test_every_measurement_takes_all_the_cores(tmp_path):
    plan = run(command(tmp_path, "--cores", 3, "--dry-run", "benchmarks"))
    jobs = [
        job for job in re.split(r"\n(?:local)?rule ", plan) if re.search(r"output: \S+json", job)
    ]
    assert len(jobs) == 24
    assert all("threads: 3" in job for job in jobs)


@pytest.mark.slow
def test_one_part_runs_as_a_target_of_its_own(tmp_path):
    run(command(tmp_path, "--cores", 1, "benchmark_memory"))
    table = tmp_path / "results" / "tables" / "benchmark_memory.csv"
    rows = {row["quantity"]: row for row in csv.DictReader(table.read_text().splitlines())}
    assert float(rows["simulate, table"]["value"]) == pytest.approx(10_000 * 21 * 7 * 8 / 1e6)
    assert rows["simulate, growth over table"]["verdict"] == "not comparable"
