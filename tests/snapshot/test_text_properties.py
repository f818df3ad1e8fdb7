"""Properties that hold for any text."""

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from genebsde.errors import InputError
from table_cases import csv

PROPERTY = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@PROPERTY
@given(
    st.lists(st.floats(-1e9, 1e9).filter(lambda x: x > -900 or x < -1e5), min_size=2, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ","), (";", ".")]),
)
def test_written_numbers_come_back_or_are_refused_as_ambiguous(read, values, style):
    text = csv(pd.DataFrame({"gene1": values, "gene2": 1}), sep=style[0], decimal=style[1])
    try:
        assert read(text).values[:, 0].tolist() == values
    except InputError as error:
        assert "do not settle it" in str(error)


@settings(PROPERTY, max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *'\n\n\n,,;\t "#.-',
                "GFP",
                "gene1",
                "1",
                "25",
                "0-5",
                "Mean",
                "NA",
                "time",
                "left,right,count\n",
                "gene1,GFP\n",
                "1,2\n",
                "3,4,5\n",
                "species,",
                "bin,",
            ]
        ),
        max_size=30,
    )
)
def test_any_text_gives_finite_numbers_or_an_input_error(read, pieces):
    try:
        snapshot = read("".join(pieces))
    except InputError:
        return
    assert snapshot.cells > 0
    assert snapshot.values is None or np.isfinite(snapshot.values).all()
