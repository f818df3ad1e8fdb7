import io

import flowio
import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot
from references import reference


def fcs(stored, bits, *, kind="I", order="big", keywords=None, overrun=0):
    """A file written from the standard's description, with channels FL1, FL2 and so on."""
    if kind == "I":
        data = b"".join(
            int(value).to_bytes(width // 8, order)
            for row in stored
            for value, width in zip(row, bits, strict=True)
        )
    else:
        data = np.array(stored, ">f4" if order == "big" else "<f4").tobytes()
    stop = 1023 + len(data) + overrun
    text = {"$BEGINDATA": 1024, "$ENDDATA": stop, "$DATATYPE": kind, "$MODE": "L", "$NEXTDATA": 0}
    text |= {"$BYTEORD": "4,3,2,1" if order == "big" else "1,2,3,4"}
    text |= {"$PAR": len(bits), "$TOT": len(stored)}
    for n, width in enumerate(bits, 1):
        text |= {f"$P{n}N": f"FL{n}", f"$P{n}B": width, f"$P{n}R": 1024, f"$P{n}E": "0,0"}
    text = "/" + "".join(f"{key}/{value}/" for key, value in (text | (keywords or {})).items())
    header = "FCS3.0    " + "".join(f"{n:8}" for n in (58, 57 + len(text), 1024, stop, 0, 0))
    return (header + text).ljust(1024).encode() + data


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


def test_saturation_and_spillover_are_pointed_out(read):
    keywords = {"$SPILLOVER": "2,FL1,FL2,1,0.2,0,1"}
    content = fcs([[5, 1023], [6, 1023], [7, 9]], (16, 16), keywords=keywords)
    assert read(content, columns={"gene1": "FL1"}).warnings == ()
    saturation, spillover = read(content, columns={"gene1": "FL2"}).warnings
    assert "66.7%" in saturation.message
    assert "spillover" in spillover.message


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
