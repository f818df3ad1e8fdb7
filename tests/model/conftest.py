from functools import partial

import pytest

from sbml_cases import from_antimony


@pytest.fixture
def read(tmp_path):
    """Loads a model that is written in Antimony, by way of its SBML export."""
    return partial(from_antimony, tmp_path)
