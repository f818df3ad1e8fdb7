import hashlib
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import yaml

from references import ROOT, reference
from studies import plan
from studies.families.colonies import colony_case, read_tracks, regressed
from studies.fetch import fetch


def film():
    """A mother that divides at frame 101, and a cell that first appears then."""
    rows = [[10, 30 + frame, 0, 0, frame, 0, frame - 1, 30] for frame in range(1, 101)]
    for area, mother in ((4, 100), (6, 100), (9, 0)):
        for frame in range(101, 121):
            rows.append(
                [area, 30 + frame, 0, 0, frame, 0, mother if frame == 101 else len(rows), 30]
            )
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def test_sisters_share_their_mother_and_a_broken_line_is_left_out(tmp_path):
    (tmp_path / "colonies" / "day").mkdir(parents=True)
    (tmp_path / "colonies" / "day" / "a.csv").write_bytes(film())
    archive, sha256 = tmp_path / "colonies.zip", hashlib.sha256(film()).hexdigest()
    fetch(archive, str(tmp_path), "", sha256, ["day/RFP/a.csv"])
    assert ZipFile(archive).namelist() == ["day/RFP/a.csv"]
    totals = read_tracks(archive, "day", True).pivot(index="cell", columns="time", values="RFP")
    assert totals[[3, 5, 6]].to_numpy().tolist() == [[600, 1000, 480], [600, 1000, 720]]
    assert read_tracks(archive, "day", False).eval("RFP == 20 * time").all()


def test_the_regression_gives_the_conditional_law_of_normal_tracks():
    rng = np.random.default_rng(0)
    last = rng.normal(size=20_000)
    earlier = 5 + 0.6 * last + rng.normal(0, 0.8, len(last))
    tracks = pd.DataFrame({"time": np.repeat([3.0, 6.0], len(last)), "RFP": [*earlier, *last]})
    draws = regressed(tracks, pd.DataFrame({"RFP": [-1.0, 2.0]}), 3.0)
    assert draws.mean(axis=1) == pytest.approx([4.4, 6.2], abs=0.04)
    assert draws.std(axis=1) == pytest.approx([0.8, 0.8], abs=0.02)


def test_the_rewound_day_shows_only_its_last_frame(tmp_path):
    config, archive = yaml.safe_load((ROOT / "config/config.yaml").read_bytes()), tmp_path / "a.zip"
    config["case_studies"]["folder"] = str(reference("colonies"))
    fetch(archive, **plan.source(config, "colonies.zip"))
    case = colony_case("0308-0309", 0, archive, "model.ant", 1000)
    assert case.earlier[0]["snapshot"]["cell"].nunique() == 2378
    last = case.arguments["snapshot"]
    assert [*last] == ["RFP", "tenth"] and len(last) == 1513
    bright = last.query("tenth == 'brightest'")["RFP"]
    assert len(bright) == len(case.truth().cells[10.0, 3.0]) == 152
    assert bright.min() >= last["RFP"].drop(bright.index).max()
