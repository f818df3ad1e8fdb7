"""What the equations leave out: each allowance of docs/joint.md, and the loss without it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from genebsde.joint.fitting import linearisation
from genebsde.joint.trust import intervals, judgement, propagation
from joint_cases import population, rewind, table
from sbml_cases import from_antimony
from studies.families.snapshots import snapshot_case
from studies.run import run_case


def with_and_without(monkeypatch, number, module, name, nothing):
    """The determined rows of a network and an engine on which the allowance was developed."""
    case = snapshot_case(number, 1)
    arguments = {**case.arguments, "samples": 2000, "engine": "native"}
    case = replace(case, arguments=arguments, truth=cache(case.truth))
    found = []
    for _ in range(2):
        rows = run_case(case)
        found.append(rows[rows["determined"]])
        monkeypatch.setattr(module, name, nothing)
    return found


def test_the_distance_that_whole_counts_keep_from_the_fit_is_an_error(monkeypatch):
    allowed, bare = with_and_without(monkeypatch, 29, intervals, "held_back", lambda *_: 0.0)
    assert allowed["mean_held"].mean() >= 0.9 > bare["mean_held"].mean()


def test_a_covariance_held_to_its_variances_leaves_more_rows_determined(monkeypatch):
    allowed, bare = with_and_without(monkeypatch, 27, linearisation, "COVARIANCE_REACH", 1e6)
    assert len(allowed) > len(bare) and allowed["mean_held"].all()


@pytest.mark.slow
def test_a_bent_valley_of_starts_leaves_fewer_wrong_rows_determined(monkeypatch):
    allowed, bare = with_and_without(
        monkeypatch, 36, judgement, "allowing_for_bend", lambda found, *_: found
    )
    assert (~allowed["mean_held"]).sum() < (~bare["mean_held"]).sum()


def test_shapes_do_not_pin_down_more_spreads_than_were_measured(monkeypatch, tmp_path):
    model = from_antimony(
        tmp_path, "M = 0; P = 0; => M; 0.1; M => ; 0.05 * M; => P; 2 * M; P => ; 0.01 * P"
    )
    groups = [{"mean": [6, 170], "sd": [3, 90], "shape": "lognormal"}]
    cells = table(model, population(model, [20], 5000, groups)[:, 0], ["M"])

    def width():
        rows = rewind(model, cells, 20, [5], unknown=["M"], start="spread").summary
        return (rows["mean_high"] - rows["mean_low"])[rows["species"] == "P"].item()

    allowed = width()
    monkeypatch.setattr(propagation, "trusted", lambda scorer, linear: linear)
    assert allowed > 1.2 * width()


def test_the_information_that_noise_gives_the_slopes_is_taken_off():
    @dataclass
    class Linear:
        slopes: np.ndarray

        def false_curvature(self):
            return np.diag([4.0, 4.0])

    kept = propagation.resolved(Linear(np.array([[5.0, 0], [0, 1.9], [0, 0]]))).slopes
    assert kept.T @ kept == pytest.approx(np.diag([25 - 4, 0]))


def test_a_models_heavy_tails_do_not_widen_the_sd_of_cells_that_have_none(monkeypatch):
    times, rng = np.repeat([0.5, 1, 1.5, 2, 2.5], 1000), np.random.default_rng(1)
    made = 30 * rng.lognormal(-0.02, 0.2, len(times))
    cells = pd.DataFrame({"X": rng.poisson(made * (1 - np.exp(-times))), "t": times})
    mean = 30 * (1 - np.exp(-1.75))
    sd = np.sqrt(mean + mean**2 * np.expm1(0.2**2))

    def row():
        told = {"time_column": "t", "known": "X", "vary": {"make": 1.0}}
        model = "X = 0; => X; make; X => ; X; make = 30"
        return rewind(model, cells, None, [1.75], **told).summary.iloc[0]

    allowed = row()
    monkeypatch.setattr(intervals, "excess_of_tails", lambda of_model, _: 0 * of_model)
    assert allowed.sd_low < sd < allowed.sd_high < (sd + row().sd_high) / 2
