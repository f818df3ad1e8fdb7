"""Tables of inputs that change."""

import io

import numpy as np
import pandas as pd
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.courses.schedule import read_schedule

NAMES = ("dose", "k", "K")
TEXT = "time,dose,K\n0,1.5,\n30,,2\n90,0,\n90,0,3\n"
STEPS = {None: {"dose": ([0, 90], [1.5, 0]), "K": ([30, 90], [2, 3])}}


def listed(schedule):
    return {
        label: {name: (s.times.tolist(), s.values.tolist()) for name, s in steps.items()}
        for label, steps in schedule.steps.items()
    }


@pytest.fixture
def schedule(tmp_path):
    def read(text, *arguments):
        (tmp_path / "steps.csv").write_text(text)
        return read_schedule(tmp_path / "steps.csv", NAMES, *arguments)

    return read


def test_every_form(schedule, tmp_path):
    frame = pd.read_csv(io.StringIO(TEXT))
    frame.to_excel(tmp_path / "steps.xlsx")
    sources = (frame, frame.to_dict("list"), frame.set_index("time"), tmp_path / "steps.xlsx")
    texts = (
        TEXT,
        TEXT.replace(",\n", "\n"),
        TEXT.replace("K\n", "K\n-,-,-\n"),
        "Wash-out\n\n" + frame.to_csv(sep=";", decimal=",", na_rep="NA"),
        TEXT.replace("time,dose", "Minutes,Dose (uM)"),
        "time,dose,K\n0 min,1.5,\n00:30:00,,2\n1.5 h,0,3\n",
        "Time (h),dose,K\n0,1.5,\n1.5,0,\n0.5,,2\n1.5,,3\n",
        "time,dose,K\nh,µg/mL,\n0,1.5,\n0.5,,2\n1.5,0,3\n",
        "time,unit,dose,K\n0,s,1.5,\n30,min,,2\n1.5,h,0,3\n",
        "time,dose,K,Remarks\n0,1.5,,drug added\n30,,2,\n90,0,3,2 washes\n",
    )
    found = [read_schedule(source, NAMES) for source in sources]
    for one in (*found, *(schedule(text, "min") for text in texts)):
        assert (listed(one), one.notices) == (STEPS, ())
    assert found[0].checksum == found[1].checksum != read_schedule(frame * 2, NAMES).checksum


def test_labels_units_and_comments(schedule):
    text = "arm,time,dose\nh,0 h,0\n1.10,2 h,5 nM\n# late\n1.1,2 h,7 nM\n# 1,1 h,0 nM\n"
    found = schedule(text, "", "arm")
    steps = {"h": ([0], [0]), "1.10": ([2], [5]), "1.1": ([2], [7]), "# 1": ([1], [0])}
    assert listed(found) == {label: {"dose": s} for label, s in steps.items()}
    assert (found.time_unit, found.units) == ("h", {"dose": "nM"})
    assert [n.code for n in found.notices] == ["snapshot_notice", "rows_dropped"]


def test_labels_that_are_passed_over_are_pointed_out(schedule):
    (notice,) = schedule("time,dose,arm\n0,1,a\n1,2,b\n2,0,a\n3,0,b\n").notices
    assert "--condition arm" in notice.message


def test_the_clock_restarts_with_each_label(schedule):
    found = schedule("time,dose,arm\n0,1,a\n2,0,a\n1,2,b\n", "", "arm")
    assert listed(found) == {"a": {"dose": ([0, 2], [1, 0])}, "b": {"dose": ([1], [2])}}


@pytest.mark.parametrize(
    ("text", "condition", "message"),
    [
        ("time,dose\n5,1\n5,2\n", None, "Rows 2 and 3 .* two values at time 5: 1 and 2"),
        ("time,dose\n0,1\n2,0\n0.5,2\n3,0\n", None, "runs back in row 4"),
        ("time,dose\n23:00:00,1\n01:00:00,0\n", None, "runs back in row 3"),
        ("time,dose,note\n0,1,\n2,,washed\n", None, "row 3 gives no value"),
        ("time,dose,IPTG\n0,1,5 nM\n2,0,off\n", None, "'IPTG'.*not the name"),
        ("time,k,dsoe\n0,1,on\n", None, "'dsoe'.*Did you mean 'dose'"),
        ("time,dsoe\n5,1\n", None, "'dsoe'.*Did you mean 'dose'"),
        ("time,dose,arm\n5,1,a\n0,1,b\n", None, "runs back.*--condition"),
        ("time,dose,Dose\n5,1,1\n", None, "two columns for dose"),
        ("time,k (uM)\n5,1\n", None, "driven: k, K"),
        ("time,dose\n5,off\n", None, "row 2.*'off'.*0 for none"),
        ("time,dose\n5,-\n", None, "row 2.*'-'.*0 for none"),
        ("time,dose\n5,inf\n", None, "row 2.*not a finite number"),
        ("time,dose\n5,1\n,2\n", None, "no time in row 3"),
        ("time,dose\n5,1\n6,1,5\n7,1\n", None, "row 3 has 3 fields"),
        ("when,dose\n5,1\n", None, "no column 'time'"),
        ("time,dose\n", None, "no rows below it. It needs one row for each change"),
        ("", None, "is empty"),
        ("time,dose\n5,\n", None, "gives no value"),
        ("time\n5\n", None, "gives no value"),
        ("time,dose\n5,1\n", "arm", "no column 'arm'"),
        ("time,dose,arm\n5,1,a\n6,1,\n", "arm", "no condition in row 3"),
    ],
)
def test_bad_schedules(text, condition, message, schedule):
    with pytest.raises(InputError, match=f"^The schedule cannot be used.*{message}"):
        schedule(text, "", condition)


@pytest.mark.parametrize(
    ("source", "message"),
    [({"time": [], "k": []}, "no rows"), (np.ones((2, 2)), "does not name the columns")],
)
def test_bad_schedules_in_memory(source, message):
    with pytest.raises(InputError, match=message):
        read_schedule(source, NAMES)
