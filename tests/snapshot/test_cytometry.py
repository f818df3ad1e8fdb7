"""Compensation, and FCS files that were not recorded alike."""

import flowio
import numpy as np
import pandas as pd
import pytest
from flowutils import compensate

from fcs_cases import fcs
from genebsde.cli import main
from genebsde.errors import InputError
from genebsde.steps.analyses.config import entry_schema, listed_files
from genebsde.steps.pipeline.schema import conform

CHANNELS = ["FL4", "FL2", "FL3"]
MATRIX = np.array([[1, 0.25, 0.02], [0.1, 1, 0.3], [0, 0.05, 1]])
SPILL = ",".join(["3", *CHANNELS, *map(str, MATRIX.ravel())])
FRAME = pd.DataFrame(MATRIX, CHANNELS, CHANNELS)
TRUE = np.random.default_rng(0).uniform(10, 500, (30, 4))


def floats(stored, **keywords):
    keywords = {key.replace("_", "$"): value for key, value in keywords.items()}
    return fcs(stored, [32] * len(stored[0]), kind="F", keywords=keywords)


def mixed(**keywords):
    recorded = TRUE.copy()
    recorded[:, [3, 1, 2]] = TRUE[:, [3, 1, 2]] @ MATRIX
    return floats(recorded * [1, 2, 1, 1], _P2G=2, **keywords)


def said(snapshot):
    return " ".join(notice.message for notice in snapshot.warnings)


@pytest.mark.parametrize("keyword", ["_SPILLOVER", "SPILL"])
def test_the_matrix_of_the_file_gives_the_true_values_as_in_flowutils(keyword, read, tmp_path):
    snapshot = read(mixed(**{keyword: SPILL}), None, compensate=True)
    np.testing.assert_allclose(snapshot.values, TRUE, rtol=1e-5)
    data = flowio.FlowData(str(tmp_path / "cells.dat"))
    matrix, names = compensate.get_spill(SPILL)
    places = [data.pnn_labels.index(name) for name in names]
    theirs = compensate.compensate(data.as_array(), matrix, places)
    np.testing.assert_allclose(snapshot.values, theirs, rtol=1e-12)
    assert said(snapshot).startswith("--compensate leaves FL1 of")


@pytest.mark.parametrize("more", [{}, {"APPLY COMPENSATION": "TRUE"}, {"_ORIGINALITY": "Original"}])
def test_the_matrix_of_the_file_is_applied_unless_that_is_declined(more, read):
    snapshot = read(mixed(SPILL=SPILL, **more), None)
    np.testing.assert_allclose(snapshot.values, TRUE, rtol=1e-5)
    assert snapshot.warnings == ()
    declined = read(mixed(SPILL=SPILL, **more), None, compensate=False)
    np.testing.assert_array_equal(declined.values, read(mixed(), None).values)


@pytest.mark.parametrize("form", ["Comp-{}", "FJComp-{}", "<{}>", "{} Comp"])
@pytest.mark.parametrize("labels", ["FL1,FL2", "{0},{1}", "GFP,RFP", "1,2"])
def test_compensated_channels_are_never_compensated_again(form, labels, read):
    first, second = form.format("FL1"), form.format("FL2")
    spill = f"2,{labels.format(first, second)},1,0.2,0.05,1"
    content = floats(TRUE[:, :2], _P1N=first, _P2N=second, _P1S="GFP", _P2S="RFP", SPILL=spill)
    snapshot = read(content)
    np.testing.assert_allclose(snapshot.values[:, 0], TRUE[:, 0], rtol=1e-6)
    assert snapshot.warnings == ()
    for given in (True, pd.DataFrame([[1, 0.2], [0.05, 1]], columns=["GFP", "RFP"])):
        with pytest.raises(InputError, match="compensated already"):
            read(content, compensate=given)


def test_an_export_with_raw_and_compensated_channels(read):
    stored = np.c_[TRUE[:, :2] @ [[1, 0.2], [0.05, 1]], TRUE[:, :2]]
    content = floats(stored, _P3N="Comp-FL1", _P4N="Comp-FL2", SPILL="2,FL1,FL2,1,0.2,0.05,1")
    np.testing.assert_allclose(read(content, None).values, TRUE[:, [0, 1, 0, 1]], rtol=1e-5)


@pytest.mark.parametrize(
    "keywords",
    [
        {"SPILL": SPILL, "transformation": "applied"},
        {"SPILL": SPILL, "_ORIGINALITY": "DataModified"},
        {"SPILL": SPILL, "_P4N": "Comp-FL4"},
        {"SPILL": SPILL, "_P4N": "other"},
        {"SPILL": "2,FL2,FL3,1,1,1,1"},
        {"_DFC3TO2": 12},
    ],
)
def test_a_file_that_leaves_compensation_unclear_is_refused(keywords, read):
    content, both = mixed(**keywords), "Give --compensate.* or --no-compensate"
    with pytest.raises(InputError, match=both):
        read(content, columns={"GFP": "FL2"})
    with pytest.raises(InputError, match=both):
        read(content, columns={"GFP": "FL1"}, where={"FL2": {">": 100}})
    assert read(content, columns={"GFP": "FL1"}).cells == 30
    assert read(content, columns={"GFP": "FL2"}, compensate=False).cells == 30


def test_an_unclear_file_is_compensated_on_request(read):
    content = mixed(SPILL=SPILL, _ORIGINALITY="DataModified")
    np.testing.assert_allclose(read(content, None, compensate=True).values, TRUE, rtol=1e-5)


_OLD_MTX = """<?xml version="1.0"?><!DOCTYPE CompensationMatrix><CompensationMatrix name="m">
<Channel name="Y 586/15"><ChannelValue name="B 530/30" value="0.05"/>
<ChannelValue name="Y 586/15" value="1"/></Channel><Channel name="B 530/30">
<ChannelValue name="B 530/30" value="1"/><ChannelValue name="Y 586/15" value="0.2"/></Channel>
</CompensationMatrix>"""
_NEW_MTX = """<?xml version="1.0"?><g:gatingML xmlns:g="g" xmlns:t="t" xmlns:d="d">
<t:spilloverMatrix><d:parameters><d:parameter d:name="B 530_30"/></d:parameters>
<t:spillover d:parameter="B 530_30"><t:coefficient d:parameter="B 530_30" t:value="1"/>
<t:coefficient d:parameter="Y 586_15" t:value="0.2"/></t:spillover>
<t:spillover d:parameter="Y 586_15"><t:coefficient d:parameter="B 530_30" t:value="0.05"/>
<t:coefficient d:parameter="Y 586_15" t:value="1"/></t:spillover></t:spilloverMatrix>
</g:gatingML>"""


@pytest.mark.parametrize(
    "text",
    [
        _OLD_MTX,
        _NEW_MTX,
        ",B 530_30 :: GFP,Y 586_15 :: RFP\nB 530_30 :: GFP,1,0.2\nY 586_15 :: RFP,0.05,1\n",
        ",B 530/30 :: GFP,Y 586/15 :: RFP\nY 586/15,0.05,1\nB 530/30,1,0.2\n",
        ",B 530/30 :: GFP,Y 586/15 :: RFP\nRFP,0.05,1\nGFP,1,0.2\n",
    ],
    ids=range(5),
)
def test_matrices_as_flowjo_writes_them(text, read, tmp_path):
    (tmp_path / "matrix").write_text(text)
    content = floats(TRUE[:, :2] @ [[1, 0.2], [0.05, 1]], _P1N="B 530//30", _P2N="Y 586//15")
    snapshot = read(content, None, compensate=tmp_path / "matrix")
    np.testing.assert_allclose(snapshot.values, TRUE[:, :2], rtol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False),
        "# " + FRAME.to_csv(index=False),
        FRAME.to_csv(index_label=False, sep=" "),
        FRAME.iloc[::-1].to_csv(index_label="dye"),
        FRAME.reset_index().iloc[:, ::-1].to_csv(index=False),
        (100 * FRAME).round().to_csv(sep=";", decimal=","),
        FRAME.rename(index="{} :: dye".format, columns="{} :: dye".format).to_csv(),
        "Compensation of Monday\n\n" + FRAME.set_axis(["YFP", "GFP", "RFP"]).to_csv(sep="\t"),
    ],
)
def test_a_matrix_in_a_table_overrides_that_of_the_file(text, read, tmp_path):
    (tmp_path / "matrix.csv").write_text(text)
    content = mixed(SPILL="2,FL1,FL2,1,0.5,0,1")
    snapshot = read(content, None, compensate=tmp_path / "matrix.csv")
    np.testing.assert_allclose(snapshot.values, TRUE, rtol=1e-5)
    assert snapshot.checksum != read(content, None).checksum


def test_gates_see_compensated_values(read):
    snapshot = read(mixed(), columns={"GFP": "FL2"}, where={"FL3": {"<": 250}}, compensate=FRAME)
    np.testing.assert_allclose(snapshot.values[:, 0], TRUE[TRUE[:, 2] < 250, 1], rtol=1e-5)


@pytest.mark.parametrize(
    ("content", "given", "message"),
    [
        (mixed(), True, "no whole spillover matrix"),
        (mixed(SPILL="2,FL1,FL2,1,0.3"), True, "no whole spillover matrix"),
        (mixed(_COMP="2,1,0.3,0,1"), True, "no whole spillover matrix"),
        (mixed(SPILL=SPILL, _P2N="Comp-FL2"), True, "compensated already"),
        (mixed(SPILL="2,FL1,FL1,1,0.3,0,1"), True, "twice"),
        (mixed(SPILL="2,FL1,FL2,1,1,1,1"), True, "cannot be undone"),
        (mixed(), FRAME.rename(columns={"FL2": "PE"}), "'PE', which is no channel"),
        (mixed(), FRAME[:2], "as many rows"),
        (mixed(), FRAME.replace(0, np.nan), "no number for 'FL4'"),
        (mixed(), pd.DataFrame(np.linalg.inv(MATRIX), columns=CHANNELS), "not the inverse"),
        (mixed(), pd.DataFrame(MATRIX[::-1], columns=CHANNELS), "order of its columns"),
        (mixed(), MATRIX, "does not name the columns"),
        ("GFP\n5\n", True, "applies to FCS files"),
    ],
    ids=range(13),
)
def test_what_cannot_be_compensated(content, given, message, read):
    with pytest.raises(InputError, match=message):
        read(content, None, compensate=given)


def test_the_command_line_and_the_config(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text("genes: [FL2]\nnu: [1]\nrho: [0.01]\nA: [[0]]\nstart: [0]\n")
    (tmp_path / "a.fcs").write_bytes(mixed(SPILL=SPILL))
    FRAME.to_csv("matrix.csv")
    for words in ([], ["--compensate"], ["--compensate", "matrix.csv"], ["--no-compensate"]):
        assert main(["check", "m.yaml", "a.fcs", *words]) == 0
        is_true = f" {TRUE[:, 1].mean():.5g}"[:-1] in capsys.readouterr().out
        assert is_true == (words != ["--no-compensate"])
    entry = {"model": "m.yaml", "snapshot": "a.fcs", "time": 1, "at": [0]}
    for given, files in (
        (True, []),
        (False, []),
        (None, []),
        ("True", []),
        ("matrix.csv", ["matrix.csv"]),
    ):
        assert listed_files("a", conform(entry | {"compensate": given}, entry_schema())) == files


@pytest.fixture
def course(read, tmp_path):
    def course(*contents, **options):
        for at, content in enumerate(contents):
            (tmp_path / f"{at}.fcs").write_bytes(content)
        sheet = "file,t\n" + "".join(f"{at}.fcs,{at}\n" for at in range(len(contents)))
        return read(sheet, file_column="file", time_column="t", **options)

    return course


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"$P2V": 550}, "For gene2, the files differ in voltage (400 in 0.fcs; 550 in 1.fcs)"),
        ({"$P2G": 2}, "gain (1 in 0.fcs; 2 in 1.fcs)"),
        ({"$P2E": "4,1"}, "scale (linear in 0.fcs; 4 decades from 1 in 1.fcs)"),
        ({"$P2R": 4096}, "range (1024 in 0.fcs; 4096 in 1.fcs)"),
        ({"$P2S": None, "$P3S": "GFP"}, "channel (FL2 in 0.fcs; FL3 in 1.fcs)"),
        ({"SPILL": "2,FL3,FL2,1,0.1,0,1"}, "spillover (none in 0.fcs; recorded in 1.fcs)"),
        ({"$P1V": 300}, "For the gate on fl1, the files differ in voltage"),
        ({"$P2V": "400.0", "$P2G": "1,0", "$P3V": 1, "$P1V": None}, None),
    ],
)
def test_files_that_were_recorded_differently(changes, words, course):
    usual = {"$P2S": "GFP", "$P1V": 200, "$P2V": 400, "$P3V": 400}
    first = fcs([[1, 5, 6], [2, 7, 8]], [16] * 3, keywords=usual)
    second = fcs([[1, 6, 6], [2, 9, 8]], [16] * 3, keywords=usual | changes)
    text = said(course(first, second, where={"fl1": {">": 0}}))
    assert words in text if words else "differ" not in text


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ([0.5, 3], [2.5, 900], [0.5, 3, 2.5, 900]),
        ([1, 3], [0.5, 2], [10, 1000, 10**0.5, 100]),
        ([256, 512], [0.5, 2], [256, 512, 0.5, 2]),
        ([256, 512], [256, 768], [10, 100, 10, 1000]),
    ],
)
def test_one_reading_of_floats_marked_logarithmic_holds_for_all(first, second, values, course):
    files = [floats(np.c_[stored], _P1N="GFP", _P1E="4,1") for stored in (first, second)]
    np.testing.assert_allclose(course(*files).values[:, 0], values)


def test_values_that_flowcore_has_scaled_are_not_scaled_again(read):
    snapshot = read(floats([[2], [3]], _P1G=4, _P1E="4,1", transformation="applied"), None)
    assert snapshot.values[:, 0].tolist() == [2, 3]
    assert "scaled by flowCore" in said(snapshot)


@pytest.mark.parametrize(
    ("more", "values"),
    [
        ({}, [2, 3]),
        ({"flowCore_fcsPnGtransform": "linearize-with-PnG-scaling"}, [8, 12]),
        ({"flowCore_$P1Rmax": 10000}, [8, 12]),
    ],
)
def test_flowcore_undoes_a_gain_only_if_it_says_so(more, values, read):
    keywords = {"$P1G": 4, "transformation": "applied", "flowCore_$P1Rmax": 1024} | more
    content = fcs([[8], [12]], [32], kind="F", keywords=keywords)
    assert read(content, None).values[:, 0].tolist() == values


def test_channels_that_flowcore_has_transformed_are_refused(read):
    keywords = {"transformation": "custom", "flowCore_$P1Rmax": 8.2, "flowCore_$P2Rmax": 1023}
    content = fcs(np.c_[np.arcsinh(TRUE[:, 0]), TRUE[:, 1]], [32] * 2, kind="F", keywords=keywords)
    with pytest.raises(InputError, match=r"FL1 .* transformed in flowCore"):
        read(content, columns={"GFP": "FL1"})
    assert "taken as linear" in said(read(content, columns={"GFP": "FL2"}))


def test_a_gate_on_the_clock_says_its_unit(read):
    content = floats([[100, 5], [900, 6]], _P1N="Time", _P2N="GFP", _TIMESTEP=0.01)
    words = "Time counts the instrument's ticks, of 0.01 s each"
    assert words in said(read(content, where={"Time": {">": 500}}))
    for limit in (5, "5 s"):
        with pytest.raises(InputError, match=words):
            read(content, where={"Time": {"<": limit}})
