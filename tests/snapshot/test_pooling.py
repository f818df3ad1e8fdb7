"""Groups are noticed from the cells, whatever their column is called."""

import numpy as np
import pandas as pd
import pytest

from fcs_cases import fcs
from genebsde import load_model, simulate
from genebsde.snapshot.read import read_snapshot
from references import reference


def noticed(snapshot):
    """The columns that are said to be pooled."""
    messages = [notice.message for notice in snapshot.warnings if "pooled" in notice.message]
    return [message.split("'")[1] for message in messages]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    "labels", [[0, 100], ["none", "dex"], [np.nan, 5], [0, 1, 2, 3], np.arange(96), [True, False]]
)
def test_groups_under_any_name(labels, shuffled, model):
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(len(labels)), 200)
    gfp = rng.poisson(100 + 10 * (group % 2))
    cells = pd.DataFrame({"Metadata_X": np.array(labels)[group], "GFP": gfp})
    cells = cells.sample(frac=1, random_state=0) if shuffled else cells
    assert noticed(read_snapshot(cells, model)) == ["Metadata_X"]


def test_twenty_rows_are_enough_and_the_advice_works(read):
    rows = [f"{name}\t{low + i}\n" for name, low in (("a b", 10), ("$c", 100)) for i in range(10)]
    text = "what\tvalue\n" + "".join(rows)
    (notice,) = read(text, columns={"GFP": "value"}).warnings
    assert "from 14.5 to 104.5" in notice.message
    assert "--where 'what=$c'" in notice.message
    assert read(text, columns={"GFP": "value"}, where={"what": "$c"}).warnings == ()


@pytest.mark.parametrize("kind", ["wider", "heavy tails", "a small far group"])
def test_other_ways_to_differ(kind, model):
    rng = np.random.default_rng(0)
    group = np.arange(30_000) >= (29_700 if kind == "a small far group" else 15_000)
    noise = rng.normal(size=len(group))
    gfp = {"wider": noise * (1 + group), "heavy tails": np.exp(3 * (noise + group))}
    cells = pd.DataFrame({"x": group * 1, "GFP": gfp.get(kind, noise + 5 * group)})
    assert noticed(read_snapshot(cells, model)) == ["x"]


def test_samples_that_were_joined_into_one_fcs_file(read):
    events = [[i // 20, 100 * (i // 20) + i % 7] for i in range(40)]
    for name, expected in (("SampleID", ["SampleID"]), ("Time", [])):
        content = fcs(events, (16, 16), keywords={"$P1N": name, "$P2N": "GFP"})
        assert noticed(read(content)) == expected


@pytest.mark.parametrize("rows", [12, 30, 300, 5000])
def test_ordinary_tables_stay_quiet(rows, model):
    """Each has labels without effect, and measurements that follow the species."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        promoter = rng.integers(2, size=rows)
        gfp = rng.poisson(rng.lognormal(1 + promoter, 1))
        cells = pd.DataFrame(
            {
                "field": np.arange(rows) * 4 // rows,
                "operator": rng.choice(["a", "b", "c"], rows, p=[0.8, 0.15, 0.05]),
                "gene1": promoter,
                "gene1_measured": promoter * 2,
                "GFP": gfp,
                "area": gfp * rng.lognormal(size=rows),
                "spots": rng.poisson(gfp / 3),
            }
        )
        assert noticed(read_snapshot(cells, model, columns={"gene1": None})) == []


def test_what_simulate_writes_stays_quiet():
    model = load_model({"nu": [0.02, 5], "rho": 0.05, "A": [[0, 0], [3, 0]], "start": 0})
    table = simulate(model, [50, 100, 150], 300, capture={"gene1": 0.5, "gene2": 0.5})
    columns = {"gene1": None, "gene2": "gene2_measured"}
    for options in ({"time_column": "time", "cell_column": "cell"}, {"where": {"time": 100}}):
        assert read_snapshot(table, model, columns=columns, **options).warnings == ()


def test_a_slight_difference_stays_quiet_however_many_cells_show_it(model):
    day = np.arange(100_000) // 50_000
    cells = pd.DataFrame({"run": day, "GFP": np.random.default_rng(0).normal(100 + 2 * day, 10)})
    assert read_snapshot(cells, model).warnings == ()


def test_in_a_course_only_what_the_options_leave_unexplained(model):
    time, dose = np.repeat(np.arange(12), 200), np.tile(np.repeat([0, 10], 100), 12)
    gfp = np.random.default_rng(0).poisson(100 + 20 * time + 2 * dose * (time == 11))
    cells = pd.DataFrame({"t_min": time, "step": time // 2, "IPTG": dose, "GFP": gfp})
    assert noticed(read_snapshot(cells, model, time_column="t_min")) == ["IPTG"]
    assert read_snapshot(cells, model, time_column="t_min", set_from={"k": "IPTG"}).warnings == ()


def test_a_sample_sheet_with_a_dose_that_nobody_named(model, tmp_path):
    for dose in (0, 10):
        gfp = np.random.default_rng(dose).poisson(100 + 2 * dose, 100)
        pd.DataFrame({"GFP": gfp}).to_csv(tmp_path / f"{dose}.csv")
    sheet = pd.DataFrame({"file": [tmp_path / "0.csv", tmp_path / "10.csv"], "IPTG": [0, 10]})
    assert noticed(read_snapshot(sheet, model, file_column="file")) == ["IPTG"]
    assert read_snapshot(sheet, model, file_column="file", set_from={"k": "IPTG"}).warnings == ()


def test_published_tables():
    path = reference("measurements", "ssit_DUSP1_triptolide.csv")
    columns = {"nuc": "RNA_nuc", "cyt": "RNA_cyto"}
    assert noticed(read_snapshot(path, columns=columns))[0] == "time_index"
    assert read_snapshot(path, columns=columns, where={"time_index": 135}).warnings == ()
    path = reference("measurements", "vo2023_hiv_reporter_triptolide.csv")
    spots = read_snapshot(path, columns={"m": "number_spots_type_1"}, time_column="time")
    assert spots.warnings == ()


@pytest.mark.parametrize("doses", [[0, 10, 20], [0, 0.5, 1]])
def test_shuffled_doses_with_a_large_control(doses, model):
    rng = np.random.default_rng(0)
    group = rng.choice(3, 400, p=[0.7, 0.15, 0.15])
    cells = pd.DataFrame({"IPTG": np.array(doses)[group], "GFP": rng.poisson(50 + 30 * group)})
    assert noticed(read_snapshot(cells, model)) == ["IPTG"]


@pytest.mark.parametrize(
    "name", ["Dex_Conc", "Metadata_Treatment", "dose_µM", "DrugName", "IPTG concentration (mM)"]
)
def test_a_condition_is_known_by_the_words_of_its_name(name, model):
    cells = pd.DataFrame({name: np.repeat([0, 10], 30), "GFP": np.tile(np.arange(30), 2)})
    assert noticed(read_snapshot(cells, model)) == [name]
    assert read_snapshot(cells.rename(columns={name: "drug_spots"}), model).warnings == ()
    measured = cells.assign(**{name: np.arange(60) / 7})
    assert read_snapshot(measured, model).warnings == ()


def test_histograms_of_two_doses(read):
    text = "Dex_Conc,left,right,GFP\n0,0,10,50\n0,10,20,30\n100,20,30,20\n100,30,40,20\n"
    assert noticed(read(text)) == ["Dex_Conc"]


def test_a_long_table_of_two_species_that_look_alike(model):
    cells = pd.DataFrame({"variable": ["gene2", "RFP"] * 30, "value": np.arange(60) // 2})
    (notice,) = read_snapshot(cells, model, columns={"gene2": "value"}).warnings
    assert notice.message.endswith("--where variable=gene2.")
    cells["variable"] = ["a", "b"] * 30
    assert read_snapshot(cells, model, columns={"gene2": "value"}).warnings == ()
