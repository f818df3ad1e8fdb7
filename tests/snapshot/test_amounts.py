"""Transformed values are refused in every format, and fluorescence is not."""

import io

import numpy as np
import pandas as pd
import pytest

from fcs_cases import fcs
from genebsde.errors import InputError
from genebsde.snapshot.genes import Genes
from genebsde.snapshot.read import read_snapshot
from references import reference

_RNG = np.random.default_rng(0)
SIZES = _RNG.integers(5_000, 15_000, (200, 1))
COUNTS = _RNG.poisson(np.array([12, 3, 25]) * SIZES / 1e4)
SHARES = COUNTS / SIZES
LIGHT = _RNG.lognormal(0, 0.6, (200, 3))
TRANSFORMED = {
    "log1p": (np.log1p(COUNTS), "logarithms"),
    "log2, rounded": (np.log2(COUNTS + 1).round(2), "logarithms"),
    "log2 with half a count": (np.log2(COUNTS + 0.5), "logarithms"),
    "log10": (np.log10(COUNTS + 1), "logarithms"),
    "Seurat": (np.log1p(1e4 * SHARES), "logarithms"),
    "Scanpy": (np.log1p(8731.5 * SHARES).astype(np.float32), "logarithms"),
    "log2 of CPM": (np.log2(1e6 * SHARES + 1).round(5), "logarithms"),
    "CPM": (1e6 * SHARES, "values normalised"),
    "size factors": ((COUNTS / LIGHT[:, :1]).round(4), "values normalised"),
    "z-scores": ((LIGHT - LIGHT.mean(axis=0)) / LIGHT.std(axis=0), "z-scores"),
}
AMOUNTS = {
    "dim": LIGHT,
    "dim, one decimal": LIGHT.round(1),
    "dim, less its background": LIGHT - 1,
    "clipped at 0": (LIGHT - 1).clip(0),
    "bright beside dim": (LIGHT * [700, 0.3, 3]).round(1),
    "scaled counts": COUNTS * np.pi / 10,
    "thirds": COUNTS / 3,
    "halves": COUNTS / 2,
    "many beside few": (COUNTS * [401, 1, 1] + COUNTS[::-1]) * np.pi,
    "proportional": LIGHT[:, :1] * [1, 2, 3],
    "means over pixels": (1e5 * LIGHT).round() / (SIZES // 30),
    "logarithmic amplifier": 10 ** (COUNTS * 4 / 256),
    "a conserved total": np.c_[COUNTS[:, 0], 100 - COUNTS[:, 0], COUNTS[:, 1] * 0] * 1.5,
}


def table(values):
    return pd.DataFrame(values, columns=["GFP", "Fos", "Jun"][: values.shape[1]])


def workbook(frame):
    frame.to_excel(stream := io.BytesIO(), index=False)
    return stream.getvalue()


@pytest.mark.parametrize("kind", TRANSFORMED)
def test_transformed_values_are_refused_in_every_table(kind, read, model):
    values, what = TRANSFORMED[kind]
    frame = table(values)
    for content in (frame.to_csv(), frame.to_csv(sep=";", decimal=","), workbook(frame)):
        with pytest.raises(InputError, match=f"'GFP' .* holds {what}.*--linear"):
            read(content)
    with pytest.raises(InputError, match=what):
        read_snapshot(frame, model)
    with pytest.raises(InputError, match=what):
        Genes(frame, model, "gene2", {})
    with pytest.raises(InputError, match=what):
        read_snapshot(frame.T.rename(columns="c{}".format), model, genes_in_rows=True)
    np.testing.assert_array_equal(read_snapshot(frame, model, linear=True).values.T[0], values.T[0])


def test_logarithms_in_an_fcs_file(read):
    with pytest.raises(InputError, match="logarithms"):
        read(fcs(np.log1p(COUNTS), [32] * 3, kind="F", keywords={"$P1N": "GFP"}))


def test_one_normalised_gene_is_known_by_its_total_or_by_the_cells_sizes(model):
    for total, more in ((1e4, {}), (8731.5, {"total_counts": SIZES[:, 0]})):
        with pytest.raises(InputError, match="logarithms"):
            read_snapshot(table(np.log1p(total * SHARES[:, :1])).assign(**more), model)


def test_logarithms_of_intensities_are_known_by_their_name_or_their_zeros(model):
    for name in ("log10(GFP)", "logGFP", "GFP_asinh"):
        with pytest.raises(InputError, match="as its name says"):
            read_snapshot({name: np.log10(1e3 * LIGHT[:, 0])}, model, columns={"GFP": name})
    sparse = table(np.log1p(COUNTS[:, 1:2] // 2 * LIGHT[:, :1]))
    assert "may hold logarithms" in read_snapshot(sparse, model).warnings[0].message


@pytest.mark.parametrize("kind", AMOUNTS)
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_amounts_are_read(kind, precision, model):
    frame = table(AMOUNTS[kind].astype(precision))
    assert not any("--linear" in w.message for w in read_snapshot(frame, model).warnings)
    assert Genes(frame, model, "gene2", {}).snapshot("GFP").cells == 200


@pytest.mark.parametrize("name", ["flowcal_Data001", "flowio_G11", "fcsparser_Miltenyi_3.1_A1"])
def test_every_channel_of_an_instrument_is_read(name):
    snapshot = read_snapshot(reference("fcs", f"{name}.fcs"))
    exported = pd.DataFrame(snapshot.values, columns=snapshot.species).filter(regex="^(?!Time)")
    assert read_snapshot(exported).cells == snapshot.cells


@pytest.mark.parametrize(("scale", "decimals"), [(1 / 65535, 15), (0.04, 3), (0.25, 3)])
def test_a_total_intensity_beside_its_mean_is_an_amount(scale, decimals, model):
    """CellProfiler and ImageJ give both, and their ratio is the whole number of pixels."""
    totals, pixels = (3e4 * LIGHT[:, 0]).round(), SIZES[:, 0] // 60
    means = totals / pixels * (scale if decimals > 3 else 1)
    frame = pd.DataFrame({"IntDen": scale * totals, "MeanIntensity": means}).round(decimals)
    for name in frame:
        snapshot = read_snapshot(frame, model, columns={"GFP": name})
        assert snapshot.values[:, 0].tolist() == frame[name].tolist()


def test_counts_sampled_down_to_one_total_are_counts(model):
    counts = np.random.default_rng(0).multinomial(10_000, np.full(12, 1 / 12), 50)
    frame = pd.DataFrame(counts).rename(columns="G{}".format).rename(columns={"G0": "GFP"})
    assert read_snapshot(frame, model).values[:, 0].tolist() == counts[:, 0].tolist()
