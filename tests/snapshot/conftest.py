import numpy as np
import pandas as pd
import pytest

from genebsde.model.expression import Symbol
from genebsde.model.network import Model, Output, Species
from genebsde.snapshot.read import read_snapshot


@pytest.fixture
def model():
    species = (Species("gene1", "Protéine A", 0), Species("gene2", "GFP", 0))
    return Model("pair", species, {}, (), outputs=(Output("total", "", Symbol("gene1")),))


@pytest.fixture
def frame():
    """Counts on both sides of a thousand, and fluorescence with some negative values."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"gene1": rng.poisson(1000, 60), "gene2": rng.normal(1200, 900, 60).round(2)}
    )


@pytest.fixture
def read(tmp_path, model):
    """Reads text or bytes through a file."""

    def read(content, model=model, **options):
        path = tmp_path / "cells.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_snapshot(path, model, **options)

    return read
