"""--where with ranges and several values."""

import argparse
import json

import numpy as np
import pandas as pd
import pytest

from fcs_cases import fcs
from genebsde.cli.arguments import add_options
from genebsde.errors import InputError
from genebsde.options.table import TABLE
from genebsde.snapshot.read import read_snapshot
from genebsde.steps.pipeline.schema import conform

CELLS = pd.DataFrame({"FSC-A": 500 + np.arange(20) * 7 % 20, "GFP": 100 + np.arange(20)})


def typed(*gates):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_options(parser, TABLE)
    return parser.parse_args([f"--where={gate}" for gate in gates]).where


@pytest.mark.parametrize(
    ("gates", "where"),
    [
        (["time=5", "time = 5"], {"time": "5"}),
        (["well=A1", "well==B1", "well=C1"], {"well": ["A1", "B1", "C1"]}),
        (["FSC-A>=510", "FSC-A < 1e3"], {"FSC-A": {">=": 510, "<": 1000}}),
        (["-5<x≤7"], {"x": {">": -5, "<=": 7}}),
        (["a=1", "a!=2", "a!=x"], {"a": {"=": "1", "!=": ["2", "x"]}}),
        (["<FITC-A>>=5", "<PE>=2"], {"<FITC-A>": {">=": 5}, "<PE>": "2"}),
        (["CD4>100=yes", "age=>65", "note=a=b"], {"CD4>100": "yes", "age": ">65", "note": "a=b"}),
    ],
)
def test_the_command_line_gives_what_a_config_takes(gates, where):
    assert json.loads(json.dumps(typed(*gates))) == where
    assert conform(where, TABLE.options[1].schema) == where


@pytest.mark.parametrize("gates", [["FSC-A"], [">5"], ["a>big"], ["a>1", "a>2"], ["a<1,5"]])
def test_what_is_no_gate(gates):
    with pytest.raises(argparse.ArgumentError):
        typed(*gates)


@pytest.mark.parametrize("form", ["csv", "xlsx", "fcs", "h5ad", "frame"])
@pytest.mark.parametrize(
    ("gates", "query"),
    [
        (["FSC-A>=510"], "x >= 510"),
        (["FSC-A>503", "fsc-a<=512", "FSC-A!=507"], "503 < x <= 512 and x != 507"),
        (["FSC-A=501", "FSC-A=504.0", "FSC-A<504"], "x == 501"),
    ],
)
def test_every_format(form, gates, query, model, tmp_path):
    source = CELLS if form == "frame" else tmp_path / f"cells.{form}"
    if form == "csv":
        CELLS.astype(float).to_csv(source, sep=";", decimal=",")
    elif form == "xlsx":
        CELLS.to_excel(source)
    elif form == "fcs":
        names = {"$P1N": "FSC-A", "$P2N": "GFP"}
        source.write_bytes(fcs(CELLS.to_numpy(), (32, 32), kind="F", keywords=names))
    elif form == "h5ad":
        pytest.importorskip("anndata").AnnData(CELLS.rename(index=str) * 1.0).write_h5ad(source)
    snapshot = read_snapshot(source, model, where=typed(*gates))
    expected = CELLS.assign(x=CELLS["FSC-A"]).query(query).GFP
    assert snapshot.values[:, 0].tolist() == expected.tolist()
    (notice,) = snapshot.warnings
    among = 2 if "FSC-A=501" in gates else 20
    assert f"removed {among - len(expected)} of {among} " in notice.message


@pytest.mark.parametrize(("gate", "left"), [({">=": 115}, 5), ([101, 102], 2), ({">": 0}, 20)])
def test_a_gate_on_a_measured_species_is_kept_as_what_it_cuts(gate, left, model):
    snapshot = read_snapshot(CELLS, model, where={"GFP": gate})
    assert (snapshot.species, snapshot.cells) == (("gene2",), left)
    values, (low, high) = CELLS["GFP"].to_numpy()[:, None], snapshot.cuts.T
    assert {*snapshot.cut_species} == {"gene2"}
    assert np.array_equal(values[~((low < values) & (values < high)).any(axis=1)], snapshot.values)


def test_a_species_held_at_one_value_is_not_hidden_in_silence(read):
    snapshot = read("gene1,GFP\n1,5\n0,6\n1,7\n", where={"gene1": 1})
    assert snapshot.values.tolist() == [[5], [7]]
    assert "gene1 is taken as hidden" in snapshot.warnings[0].message


def test_empty_values(read):
    text = "flag,size,GFP\n,1,5\nDead,2,6\nNA,,7\n"
    assert read(text, where={"flag": {"!=": "dead"}}).values.tolist() == [[5], [7]]
    assert read(text, where={"flag": ""}).values.tolist() == [[5], [7]]
    snapshot = read(text, where={"size": {">": 0}})
    assert snapshot.cells == 2
    assert "no value to test with --where (row 4)" in snapshot.warnings[0].message


def test_a_limit_is_met_in_single_precision(model):
    cells = pd.DataFrame({"size": np.float32([0.1, 0.2, 0.3]), "GFP": [1, 2, 3]})
    assert read_snapshot(cells, model, where={"size": {">": 0.1, "<=": 0.3}}).cells == 2


def test_two_times_are_pooled_only_if_both_are_asked_for(read):
    text = "time,GFP\n" + "1,5\n2,6\n3,7\n" * 4
    assert "pooled" in read(text, where={"time": [1, 2]}).warnings[0].message
    with pytest.raises(InputError, match="2 values of 'time'"):
        read(text, where={"time": {">": 1}})


def test_histograms(read):
    text = "left,right,GFP\n0,10,50\n10,20,30\n20,30,20\n"
    snapshot = read(text, where={"left": {">=": 10}})
    assert snapshot.marginals[0].counts.tolist() == [30, 20]
    assert snapshot.cut_species == ("gene2",) and np.allclose(snapshot.cuts, [[-np.inf, 10]])
    with pytest.raises(InputError, match="would leave other cells in each"):
        read("left,right,gene1,GFP\n0,10,5,5\n10,20,3,3\n20,30,2,2\n", where={"left": {">=": 10}})
    with pytest.raises(InputError, match="counts the cells in each bin"):
        read(text, where={"GFP": {">": 25}})


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"size": {">": 9}}, "run from 1 to 2"),
        ({"well": {">": 1}}, "row 2: column 'well' holds 'A1'.*compares numbers"),
        ({"well": ["A1", "B7"]}, "well = B7.*one of: A1, A2"),
        ({"size": ">=2"}, "A gate is"),
        ({"size": {"=>": 2}}, "signs and values"),
        ({"size": {">": "big"}}, "needs one number"),
        ({"size": []}, "a list of values"),
        (["size>1"], "must be a mapping"),
    ],
)
def test_refusals(where, message, read):
    with pytest.raises(InputError, match=message):
        read("well,size,GFP\nA1,1,5\nA2,2,6\n", where=where)


@pytest.mark.parametrize(
    ("gate", "advice"),
    [("FSC-A>505 & FSC-A<510", "a --where of its own"), ("FSC-A=501,502", "repeat --where")],
)
def test_two_tests_in_one_where_are_told_how(gate, advice, model):
    with pytest.raises(InputError, match=advice):
        read_snapshot(CELLS, model, where=typed(gate))
