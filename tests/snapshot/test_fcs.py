import io

import flowio
import numpy as np
import pytest

from fcs_cases import fcs
from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot
from references import reference


@pytest.mark.parametrize("bits", [(16, 16), (24, 24), (32, 32), (16, 24), (64, 16)])
@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("overrun", [0, 1])
def test_amplifiers_gain_and_unused_bits(bits, order, overrun, read):
    keywords = {"$P1E": "4,0", "$P1G": 8, "$P2G": 4, "$P2S": "GFP"}
    stored = [[256, 10], [512, 4096 + 20]]
    content = fcs(stored, bits, order=order, keywords=keywords, overrun=overrun)
    snapshot = read(content, columns={"gene1": "fl1"})
    np.testing.assert_allclose(snapshot.values, [[10, 2.5], [100, 5]])
    assert snapshot.columns == ("FL1", "FL2")
    assert snapshot.rows.tolist() == [1, 2]


def test_floats_marked_logarithmic_but_already_linear(read):
    snapshot = read(fcs([[2.5], [9000]], [32], kind="F", keywords={"$P1E": "4,1"}), None)
    assert snapshot.values[:, 0].tolist() == [2.5, 9000]
    assert "already linear" in snapshot.warnings[0].message


def test_floats_that_are_the_logarithms_themselves(read):
    snapshot = read(fcs([[0.5], [3]], [32], kind="F", keywords={"$P1E": "4,1"}), None)
    np.testing.assert_allclose(snapshot.values[:, 0], [10**0.5, 1000])
    assert "base 10" in snapshot.warnings[0].message


@pytest.mark.parametrize("offsets", [b" " * 16, b"       0" * 2])
def test_offsets_given_only_in_the_text_as_in_large_files(offsets, read):
    content = fcs([[5], [6]], [16])
    assert read(content[:26] + offsets + content[42:], None).values.tolist() == [[5], [6]]


def test_a_coarse_clock_is_not_a_list_of_times(read):
    content = fcs([[i // 10, i] for i in range(40)], (16, 16), keywords={"$P1N": "Time"})
    assert read(content, columns={"GFP": "FL2"}).cells == 40


def test_saturated_events_are_marked(read):
    keywords = {"$SPILLOVER": "2,FL1,FL2,1,0.2,0,1"}
    content = fcs([[5, 1023], [6, 1023], [7, 9]], (16, 16), keywords=keywords)
    assert read(content, columns={"gene1": "FL1"}).warnings == ()
    assert read(content, columns={"gene1": "FL2"}).saturated.tolist() == [[1], [1], [0]]


def test_one_of_several_data_sets_must_be_chosen(read):
    content = fcs([[5]], [16], keywords={"$NEXTDATA": 1026}) + fcs([[6]], [24])
    assert read(content, None, sheet="2").values.tolist() == [[6]]
    with pytest.raises(InputError, match="2 data sets"):
        read(content, None)


@pytest.mark.parametrize("length", [8, 70, 500, 1026])
def test_a_file_cut_short(length, read):
    with pytest.raises(InputError, match="cut short"):
        read(fcs([[1], [2], [3]], [16])[:length], None)


def test_a_wrong_event_count_is_refused(read):
    with pytest.raises(InputError, match="2 events stated"):
        read(fcs([[1], [2], [3]], [16], keywords={"$TOT": 2}), None)


def test_a_file_written_by_flowio(frame, read):
    stream = io.BytesIO()
    flowio.create_fcs(stream, frame.to_numpy().ravel().tolist(), ["gene1", "BL1-A"], ["", "GFP"])
    np.testing.assert_allclose(read(stream.getvalue()).values, frame, rtol=1e-7)


PAIRS = [[500 - i, 100 + i] for i in range(20)]


def gfp(read, stored=PAIRS, bits=(32, 32), keywords=None, **options):
    content = fcs(stored, bits, keywords={"$P2N": "GFP"} | (keywords or {}), **options)
    snapshot = read(content)
    return snapshot.values.mean(), " ".join(notice.message for notice in snapshot.warnings)


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(
    ("kind", "bits"), [("FI", (32, 32)), ("IF", (16, 32)), ("FD", (32, 64)), ("DI", (64, 24))]
)
def test_version_3_2_has_a_type_for_each_channel_and_no_mode(kind, bits, order, read):
    options = {"kind": kind, "order": order, "version": "3.2"}
    assert gfp(read, bits=bits, keywords={"$MODE": None}, **options) == (109.5, "")


@pytest.mark.parametrize("mark", ["/", "\\", "|", "\f", "*", "\r"])
@pytest.mark.parametrize(
    "odd",
    [
        {"$P2S": ""},
        {"$P2S": " "},
        {"$P1S": "", "NOTE": "", "$P2S": ""},
        {"$P2F": "530@@30"},
        {"$DATE": "01@02@2024"},
        {"$FIL": "a@b"},
        {"$FIL": "@@data@@"},
        {"FL1@@FL2": "ratio"},
    ],
)
def test_empty_values_and_delimiters_swallow_no_keyword(odd, mark, read):
    odd = {key.replace("@", mark): value.replace("@", mark) for key, value in odd.items()}
    keywords = odd | {"$p2g": 4, "LAST": ""}
    assert gfp(read, np.multiply(PAIRS, [1, 4]), keywords=keywords, mark=mark) == (109.5, "")


def test_a_long_name_keeps_its_escaped_delimiter(read):
    content = fcs(PAIRS, (16, 16), keywords={"$P2S": "530//30"})
    assert read(content, columns={"GFP": "530/30"}).values.mean() == 109.5


@pytest.mark.parametrize(
    "keywords",
    [
        {"$BEGINDATA": None, "$ENDDATA": None},
        {"$BEGINDATA": 0, "$ENDDATA": 0},
        {"$BEGINDATA": "", "$ENDDATA": "n.a."},
        {"$BEGINANALYSIS": 5000, "$ENDANALYSIS": 9000, "$NEXTDATA": None},
        {"$TOT": None, "$P1N": None, "$P2E": None},
        {"$P2R": 262144, "$P1R": 2**70},
        {"$P2R": 0, "$P2E": "0,0,0,0", "$P2G": "1,0", "$P1G": "NA"},
        {"$BYTEORD": "2, 1", "$DATATYPE": "i", "$MODE": "l"},
    ],
)
def test_keywords_as_instruments_write_them(keywords, read):
    assert gfp(read, bits=(16, 16), keywords=keywords) == (109.5, "")


def test_supplemental_text_is_read(read):
    content = fcs(PAIRS, (16, 16), keywords={"$BEGINSTEXT": 1104, "$ENDSTEXT": 1119})
    assert read(content + b"$P2S/GFP/$P2G/2/").values.mean() == 109.5 / 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"$P2G": "high"}, "P2G is 'high'"),
        ({"$P2G": 2, "$p2g": 4}, "both '2' and '4'"),
        ({"$P2DATATYPE": "D"}, "type D in 32 bits"),
        ({"$MODE": "U"}, "histograms"),
        ({"$PAR": 10**12}, "lacks .P3B"),
        ({"$P2E": "4,1", "$P2R": None}, "range"),
        ({"$BEGINDATA": 1000, "$ENDDATA": 1159}, "data segment"),
    ],
)
def test_keywords_that_leave_the_values_in_doubt(keywords, message, read):
    with pytest.raises(InputError, match=message):
        gfp(read, keywords=keywords)


def test_whole_floats_marked_logarithmic_never_pass_in_silence(read):
    mean, notice = gfp(read, kind="F", keywords={"$P2E": "4,1", "$P2R": 262144})
    assert (mean, "already linear" in notice) == (109.5, True)
    mean, notice = gfp(read, [[0, 256], [0, 512]], kind="F", keywords={"$P2E": "4,1"})
    assert (mean, "channel numbers" in notice) == (55, True)


def test_bits_above_the_range_are_pointed_out(read):
    assert "20 events above its stated range" in gfp(read, keywords={"$P2R": 64})[1]


@pytest.mark.parametrize(
    ("keyword", "value", "spills"),
    [
        ("$SPILLOVER", "2,1,2,1,0.3,0,1", True),
        ("$SPILLOVER", "2,2,1,1,0.3,0,1", False),
        ("SPILL", "2, fl1, gfp, 1, 0.3, 0, 1", True),
        ("$SPILL", "2,PE,GFP,100,30,0,100", True),
        ("spillover", "2,FL1,GFP,1,0,0,3,0,0,1,0", True),
        ("$SPILLOVER", "2,dye a,dye b,1,0.3,0,1", True),
        ("$SPILLOVER", "2,FL1,GFP,1,0.3", True),
        ("$SPILLOVER", "2,FL1,GFP,1,0,0,1", False),
        ("$SPILLOVER", "2,FL1,GFP", False),
        ("$COMP", "2,1,0.3,0,1", True),
        ("$COMP", "2,0,0,-20,0", True),
        ("$COMP", "2,1,0,0,1", False),
        ("$COMP", "2 1 0.3 0 1", True),
        ("$COMP", "2 1 0 0 1", False),
        ("$SPILLOVER", "2\r\nPE\tGFP\r\n1\t0.3\r\n0\t1", True),
        ("$SPILLOVER", "2\nPE, GFP\n1, 0\n0.3, 1", False),
        ("$DFC1TO2", "12.5", True),
        ("$DFC1TO2", "0", False),
        ("$DFC2TO1", "12.5", False),
    ],
)
def test_spillover_in_any_spelling_is_undone_or_refused(keyword, value, spills, read):
    try:
        mean, _ = gfp(read, keywords={"$P1S": "PE", keyword: value})
    except InputError as error:
        assert spills and "spillover from other dyes into GFP" in str(error)
    else:
        assert mean == pytest.approx(109.5 - 0.3 * 490.5 * spills)


# The means are those of an independent reader: FlowCal 1.3.1, FCSData followed by to_rfi.
@pytest.mark.parametrize(
    ("name", "channel", "events", "mean"),
    [
        ("flowcal_Data001", "FL1-H", 20_949, 20.345302360628),
        ("flowcal_sample006", "FL1", 32_224, 18.736818302455692),
        ("flowio_G11", "GFP-A", 5_785, 28940.832152117546),
        ("fcsparser_Miltenyi_3.1_A1", "B1-A", 10_000, 0.09693740749835561),
    ],
)
def test_files_from_instruments(name, channel, events, mean, model):
    snapshot = read_snapshot(reference("fcs", f"{name}.fcs"), model, columns={"gene2": channel})
    assert snapshot.cells == events
    assert snapshot.values.mean() == pytest.approx(mean, rel=1e-12)
