"""Learning from tracks, and courses whose frames are pooled."""

import numpy as np
import pandas as pd
import pytest

from genebsde import InputError, simulate
from genebsde.joint.score.target import Target
from genebsde.joint.score.tracks import sampling_covariance
from genebsde.joint.score.variogram import build_variogram
from genebsde.snapshot.courses.windows import WINDOWS, frame_rows, snapshot_rows
from inference_cases import quietly
from studies.families.tracks import exact_log_sd, film_case, plain_case

MODEL = "=> X; k; X => ; g*X; k = {}; g = {}; X = 0"
TRACKED = {"time_column": "time", "cell_column": "cell", "samples": 2000}


def birth_and_death(cells, times, rng, mean=40.0, decay=0.1, steady=True):
    """Shape (cells, times)."""
    counts = [rng.poisson(mean * (1 if steady else 1 - np.exp(-decay * times[0])), cells)]
    for kept in np.exp(-decay * np.diff(times)):
        counts.append(rng.binomial(counts[-1], kept) + rng.poisson(mean * (1 - kept), cells))
    return np.column_stack(counts)


def table(values, times):
    cells, frames = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame({"cell": cells, "time": times[frames], "X": values.ravel()})


def log_error(result, name, truth):
    """In the interval's own standard errors, and that error."""
    row = result.parameters.set_index("name").loc[name]
    error = np.log(row["high"] / row["low"]) / 3.92
    return np.log(row["value"] / truth) / error, error


def test_tracks_tell_the_decay_nearly_as_well_as_the_exact_likelihood():
    case = plain_case(0, 0)
    truth = case.truth()
    miss, error = log_error(quietly(**case.arguments), "g", truth.values["g"])
    assert abs(miss) < 3.5 and 0.8 < error / truth.bounds["g"] < 1.5


def test_the_exact_likelihood_has_the_width_of_a_large_counts_limit():
    """With many molecules, steps are normal, and the variance is known from the mean."""
    times, kept = np.arange(10.0) * 3, np.exp(-0.3)
    counts = birth_and_death(1000, times, np.random.default_rng(1), mean=80.0)
    information = 9000 * (1 + kept**2) / (1 - kept**2) ** 2 * (0.3 * kept) ** 2
    found = exact_log_sd(counts, np.ones(counts.shape, bool), times, 0.1)
    assert found == pytest.approx(information**-0.5, rel=0.06)


@pytest.mark.slow
def test_a_thousand_frames_of_a_few_cells():
    case = film_case(1, 0)
    result = quietly(**case.arguments)
    miss, error = log_error(result, "g", case.truth().values["g"])
    assert abs(miss) < 3.5 and error < 0.1
    assert len(result.summary) <= WINDOWS + 2


def test_a_gap_is_filled_from_both_sides():
    times, rng = np.arange(7.0) * 2, np.random.default_rng(2)
    counts = birth_and_death(400, times, rng)
    cells = table(counts, times).query("time != 6 or cell >= 200").reset_index(drop=True)
    result = quietly(MODEL.format(4, 0.1), cells, at=[2, 6], start="steady", **TRACKED)
    pasts = result.cell_pasts.assign(cell=cells["cell"].to_numpy()[result.cell_pasts["row"]])
    assert len(pasts) == (cells["time"] >= 2).sum() + (cells["time"] >= 6).sum()
    seen, gap = (pasts[pasts["time"] == time].groupby("cell").last()[:200] for time in (2, 6))
    assert seen["q05"].tolist() == seen["q95"].tolist() == counts[:200, 1].tolist()
    kept = np.exp(-0.2)
    best = 40 + kept / (1 + kept**2) * (counts[:200, 2] + counts[:200, 4] - 80)
    left = np.sqrt(40 * (1 - kept**2) / (1 + kept**2))
    assert np.sqrt(np.mean((gap["mean"] - best) ** 2)) < 0.15 * left
    assert gap["sd"].mean() == pytest.approx(left, rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("tracked", [False, True])
def test_cells_that_each_have_times_of_their_own(tracked):
    """In a rise, where a window's cells are far from alike."""
    rng, parts = np.random.default_rng(3), []
    for cell in range(150 if tracked else 3000):
        times = np.sort(rng.uniform(0, 30, 20 if tracked else 1))
        counts = birth_and_death(1, times, rng, steady=False)
        parts.append(table(counts, times).assign(cell=cell))
    cells, options = pd.concat(parts, ignore_index=True), {"known": "X", "fit": "k,g", **TRACKED}
    if not tracked:
        cells, options["cell_column"] = cells.drop(columns="cell"), None
    result = quietly(MODEL.format(7, 0.05), cells, **options)
    miss, error = log_error(result, "g", 0.1)
    assert abs(miss) < 3.5 and error < 0.06
    rows = result.summary
    mean = 40 * (1 - np.exp(-0.1 * rows["time"]))
    assert (np.abs(rows["mean"] - mean) < 0.3 * np.sqrt(mean)).all()
    assert np.allclose(rows["sd"], np.sqrt(mean), rtol=0.25)
    assert "model_misfit" not in {w["code"] for w in result.diagnostics["warnings"]}


def test_a_memory_that_the_model_lacks_is_a_misfit():
    times = np.arange(8.0) * 2
    cells = table(birth_and_death(300, times, np.random.default_rng(4)), times)
    result = quietly(MODEL.format(20, 0.5), cells, at=[0], start="steady", **TRACKED)
    [message] = (w["message"] for w in result.diagnostics["warnings"] if "misfit" in w["code"])
    assert "tracks" in message


def test_two_species_under_two_conditions():
    model = "=> M; k; M => ; a*M; => P; 2*M; P => ; g*P; k = 4; a = 0.5; g = 0.2; M = 0; P = 0"
    parts = [
        simulate(model, cells=60, at=np.arange(30.0, 50), set={"k": k}, seed=k).assign(k=k)
        for k in (3, 8)
    ]
    options = {"set_from": {"k": "k"}, "set": {"a": 0.3, "g": 0.4}, "fit": "a,g", **TRACKED}
    result = quietly(model, pd.concat(parts), at=[35], known=["M", "P"], **options)
    assert all(abs(log_error(result, *true)[0]) < 3.5 for true in (("a", 0.5), ("g", 0.2)))


def test_tracks_tell_the_cycle_of_dividing_cells():
    model, options = "=> X; k; k = 20; X = 100", {"lineages": True, "start": "steady"}
    division = {"time": 5.0, "cv": 0.2}
    cells = simulate(model, cells=80, at=np.arange(0, 15, 0.5), division=division, **options)
    options |= {"division": division | {"time": 8.0}, "fit": "k,division.time", **TRACKED}
    miss, error = log_error(quietly(model, cells, at=[3], **options), "division.time", 5.0)
    assert abs(miss) < 3.5 and error < 0.05


def test_the_variogram_of_tracks_with_gaps_has_its_closed_form():
    rng, times = np.random.default_rng(5), np.arange(9.0)
    counts, targets = birth_and_death(4000, times, rng).astype(float), []
    for time, own in zip(times, counts.T, strict=True):
        tracks = np.flatnonzero((np.arange(4000) % 2 == 0) | (time >= 3))
        rows = tracks + 4000 * int(time)
        targets.append(
            Target(time, 0, [0], np.ones(1, bool), own[tracks, None], rows, tracks=tracks)
        )
    variogram = build_variogram(targets, [0])
    expected = 2 * (1 - np.exp(-0.1 * np.array([1, 2, 4, 8])))
    assert variogram.changes.ravel() ** 2 == pytest.approx(expected, rel=4 * np.sqrt(2 / 2000))
    assert variogram.measured().mean(axis=0) == pytest.approx(0, abs=1e-5)


def test_windows_of_few_tracks_err_together_as_their_lasting_part_says():
    rng, found = np.random.default_rng(6), []
    for _ in range(200):
        values = np.sqrt(0.5) * (rng.normal(size=(1, 8, 1)) + rng.normal(size=(6, 8, 20)))
        values = (values - values.mean(axis=(1, 2), keepdims=True)).reshape(6, -1, 1)
        found.append(sampling_covariance([np.arange(8).repeat(20)] * 6, list(values)))
    expected = 0.5 / 8 + 0.5 / 160 * np.eye(6)
    assert np.mean(found, axis=0) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize(
    ("sizes", "tracked", "expected"),
    [
        ([10] * 30, False, [10] * 30),
        ([500, 3, 500, 500], False, [500, 503, 500]),
        ([500, 500, 3], False, [500, 503]),
        ([4, 4, 4], False, [12]),
        ([20] * 16, True, [20] * 16),
        ([20] * 24, True, [20, *[40] * 11, 20]),
    ],
)
def test_frames_are_pooled_only_if_they_are_small_or_many(sizes, tracked, expected):
    times = np.random.default_rng(7).permutation(np.arange(len(sizes)).repeat(sizes) * 1.0)
    conditions = np.zeros(len(times), int)
    found = snapshot_rows(times, conditions, tracked)
    assert [*map(len, found)] == expected
    assert np.array_equal(np.concatenate(found), np.concatenate(frame_rows(times, conditions)))


@pytest.mark.parametrize(
    ("cells", "frames", "options", "message"),
    [
        (4, 50, {}, "Too few tracked cells in .*: 4"),
        (3, 3, {}, "Too few cells in .*: 9"),
        (8, 50, {"group": "X>40"}, "pooled from time"),
    ],
)
def test_what_pooling_cannot_mend_is_refused(cells, frames, options, message):
    times = np.arange(frames) + 1.0
    seen = table(birth_and_death(cells, times, np.random.default_rng(8)), times)
    with pytest.raises(InputError, match=message):
        quietly(MODEL.format(4, 0.1), seen, **TRACKED, **options)
