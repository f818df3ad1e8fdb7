"""The tables and files of a time course, from a method whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from course_cases import GENE, answered, course, mean_at
from genebsde import InputError, load_model
from genebsde.model.expression import Symbol

CELLS = course()


def test_every_table_puts_each_value_under_its_own_condition():
    result = answered(vary={"birth": 0.1, "death": 0.1})
    summary = result.summary.query("species == 'X'")
    assert summary[["dose", "time"]].to_numpy().tolist() == [
        [dose, time] for dose in (1, 3) for time in (0, 10, 40)
    ]
    truth = mean_at(summary["time"], summary["dose"])
    assert (np.abs(summary["mean"] - truth) <= 4 * np.sqrt(truth / 1000)).all()
    samples = result.samples
    np.testing.assert_allclose(samples.groupby(["dose", "time"])["X"].mean(), summary["mean"])
    assert set(samples.groupby("cell").size()) == {3}
    ends = samples.merge(result.sample_rows, on="cell")
    assert np.array_equal(ends["dose_x"], CELLS["uM"][ends["row"]])

    pasts = result.cell_pasts.query("species == 'X'")
    own = CELLS.loc[pasts["row"]]
    assert len(pasts) == (CELLS["hours"].to_numpy()[:, None] >= [0, 10, 40]).sum()
    np.testing.assert_allclose(pasts["mean"], mean_at(pasts["time"], own["uM"].to_numpy()))
    rates = result.cell_rates
    assert ",".join(rates.columns) == "dose,row,name,mean,q05,q50,q95"
    assert rates["name"][:2].tolist() == ["birth", "death"]
    assert np.array_equal(rates["q95"], CELLS["X"][rates["row"]] + 4)


def test_a_cell_of_a_sample_sheet_is_found_by_its_file_and_row(tmp_path):
    sheet = ["file,hours,uM"]
    for (hours, dose), cells in CELLS.groupby(["hours", "uM"]):
        cells[["X"]].to_csv(tmp_path / f"{hours}-{dose}.csv", index=False)
        sheet.append(f"{hours}-{dose}.csv,{hours},{dose}")
    (tmp_path / "sheet.csv").write_text("\n".join(sheet))
    rates = answered(tmp_path / "sheet.csv", file_column="file", vary={"birth": 0.1}).cell_rates
    for cell in rates[::211].itertuples():
        lines = (tmp_path / sheet[cell.file - 1].split(",")[0]).read_text().splitlines()
        assert float(lines[cell.row - 1]) == cell.mean


def test_a_start_that_a_condition_would_set_is_not_inferred_in_silence():
    model = replace(GENE, derived={"X": Symbol("dose")})
    (notice,) = answered(model=model).warnings
    assert "follows from dose" in notice.message and "add --known X" in notice.message
    assert not answered(model=model, known="X").warnings


def test_left_out_cells_are_scored_like_against_like():
    cells = course(doses=[1], cells=4000)
    cells["X"] = 7.0 * np.random.default_rng(2).binomial(cells["X"], 0.3)
    options = {"fit": ["scale.X", "capture.X"], "truths": {"scale.X": 7, "capture.X": 0.3}}
    result = answered(cells, at=[0, 40], leave_out=[10], samples=4000, **options)
    assert set(result.summary["time"]) == set(result.cell_pasts["time"]) == {0, 40}
    (score,) = result.left_out.itertuples()
    # Two samples of n from one law are about 1.3 √(2/n) sds apart, give or take 40%.
    assert (score.time, score.species) == (10, "X") and score.distance < 3 * 1.3 * (2 / 4000) ** 0.5
    levels = (np.arange(4000) + 0.5) / 4000
    early, left, late = (poisson.ppf(levels, 0.3 * mean_at(time)) for time in (5, 10, 40))
    expected = np.abs(early + (late - early) / 7 - left).mean() / left.std()
    assert score.interpolation == pytest.approx(expected, abs=4 * (2 / 4000) ** 0.5)


def test_a_folder_holds_one_result_and_spares_a_users_own_draws(tmp_path):
    fitted = answered(fit=["birth"], vary={"birth": 0.1}, leave_out=10)
    fitted.save(tmp_path)
    assert (tmp_path / "parameters.csv").read_text().startswith("name,value,low,high,determined\n")
    assert (tmp_path / "summary.csv").read_text().endswith(",true,measured\n")
    for name in ("parameters", "draws", "left_out", "cell_rates"):
        saved = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(saved, getattr(fitted, name), check_dtype=False)
    assert load_model(tmp_path / "fitted.xml").parameters["birth"] == 4

    plain = answered()
    assert (plain.parameters, plain.draws, plain.left_out, plain.cell_rates) == (None,) * 4
    plain.save(tmp_path)
    assert len(list(tmp_path.iterdir())) == 6
    (tmp_path / "draws.csv").write_text("mine")
    plain.save(tmp_path)
    with pytest.raises(InputError, match=r"draws\.csv is not part of an earlier result"):
        fitted.save(tmp_path)
    assert (tmp_path / "draws.csv").read_text() == "mine"


def test_a_model_given_as_text_is_recorded_by_its_name():
    text = "model dosed\n species on = 1, X = 0; dose = 1\n => X; dose\nend"
    assert answered(model=text).diagnostics["inputs"]["model"]["source"] == "dosed"
