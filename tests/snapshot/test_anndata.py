"""AnnData, with its matrices as Scanpy leaves them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from genebsde.cli import main
from genebsde.errors import InputError
from genebsde.model.load import load_model
from genebsde.snapshot.genes import Genes
from genebsde.snapshot.read import read_snapshot

anndata = pytest.importorskip("anndata")
h5py = pytest.importorskip("h5py")

_RNG = np.random.default_rng(0)
COUNTS = _RNG.poisson(np.r_[20, _RNG.gamma(0.5, 4, 59)] * _RNG.uniform(0.5, 2, (200, 1)))
NORMALISED = COUNTS / COUNTS.sum(axis=1, keepdims=True) * 1e4
LOGGED = np.log1p(NORMALISED)
_SD = np.maximum(LOGGED.std(axis=0, ddof=1), 1e-12)
SCALED = ((LOGGED - LOGGED.mean(axis=0)) / _SD).clip(max=10)
TRANSFORMED = {
    "log1p": (np.log1p(COUNTS), "logarithms"),
    "log2": (np.log2(COUNTS + 1), "logarithms"),
    "log10": (np.log10(COUNTS + 1), "logarithms"),
    "normalised and logged": (LOGGED, "logarithms"),
    "and only some genes": (LOGGED[:, :30], "logarithms"),
    "scaled": (SCALED, "z-scores"),
    "scaled without centring": (LOGGED / _SD, "z-scores"),
    "normalised": (NORMALISED, "values normalised"),
    "some genes of those": (NORMALISED[:, :5], "values normalised"),
    "whole counts per million": ((100 * NORMALISED).round(), "values normalised"),
    "arcsinh": (np.arcsinh(COUNTS / 5), "asinh"),
    "rounded logarithms": (LOGGED.round(3), "logarithms"),
}
DOUBTFUL = {
    "logarithms of intensities": np.log(COUNTS + _RNG.uniform(1, 2, COUNTS.shape)),
    "some cells after scaling": SCALED[COUNTS[:, 0] > 30][np.arange(200) % 20],
}


def cells(matrix, form=np.asarray, **parts):
    names = ["GFP", *(f"g{n}" for n in range(1, matrix.shape[1]))]
    matrix = form(matrix.astype(np.float32))
    return anndata.AnnData(matrix, var=pd.DataFrame(index=names), **parts)


@pytest.fixture
def annotated(frame):
    return anndata.AnnData(
        sparse.csr_matrix(frame.abs().round().to_numpy()),
        obs=pd.DataFrame({"batch": pd.Categorical(["a", "b"] * 30)}, index=map(str, range(60))),
        var=pd.DataFrame({"gene_symbols": ["Gene1", "GFP"]}, index=["ENSG01", "ENSG02"]),
    )


def test_anndata_by_symbol_and_annotation(annotated, model, read, tmp_path):
    path = tmp_path / "cells.h5ad"
    annotated.write_h5ad(path)
    where = {"batch": "b"}
    for snapshot in (
        read_snapshot(annotated, model, where=where),
        read_snapshot(path, model, where=where),
        read(gzip.compress(path.read_bytes()), where=where),
    ):
        np.testing.assert_array_equal(snapshot.values, annotated.X.toarray()[1::2])
    with pytest.raises(InputError, match="cut short"):
        read(path.read_bytes()[:2000])


def test_anndata_has_its_times_in_obs_and_not_in_a_gene_called_t(annotated, model):
    annotated.var_names = ["T", "GFP"]
    annotated.X = annotated.X.toarray() % 3
    assert read_snapshot(annotated, model, columns={"gene1": "none"}).warnings == ()
    annotated.obs["day"] = [1, 2] * 30
    with pytest.raises(InputError, match="--where day=2"):
        read_snapshot(annotated, model)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("kind", TRANSFORMED)
def test_transformed_values_are_known_without_a_record(kind, form, model):
    matrix, what = TRANSFORMED[kind]
    data = cells(matrix, form)
    for sheet in (None, "X"):
        with pytest.raises(InputError, match=f"holds {what}.*No matrix in it holds counts"):
            read_snapshot(data, model, sheet=sheet)
    assert read_snapshot(data, model, linear=True).cells == 200
    data.raw = cells(COUNTS, form)
    with pytest.raises(InputError, match="give --sheet raw"):
        read_snapshot(data, model)
    snapshot = read_snapshot(data, model, sheet="raw")
    assert (snapshot.values[:, 0].tolist(), snapshot.warnings) == (COUNTS[:, 0].tolist(), ())


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_doubtful_values_never_pass_in_silence(kind, model):
    data = cells(DOUBTFUL[kind])
    assert "may hold" in read_snapshot(data, model).warnings[0].message
    data.layers.update(mask=COUNTS > 0, logged=LOGGED, raw_counts=COUNTS)
    with pytest.raises(InputError, match="in 'raw_counts': give --sheet raw_counts"):
        read_snapshot(data, model)
    assert "used as they are" in read_snapshot(data, model, sheet="X").warnings[0].message


def test_logarithms_in_raw_are_not_suggested(model, tmp_path):
    data = cells(SCALED, uns={"log1p": {"base": None}})
    data.raw = cells(LOGGED.round(2))
    data.write_h5ad(tmp_path / "cells.h5ad")
    for sheet in (None, "raw"):
        with pytest.raises(InputError, match="No matrix in it holds counts"):
            read_snapshot(tmp_path / "cells.h5ad", model, sheet=sheet)


def test_amounts_stay_quiet(model):
    intensities = COUNTS * 7.3 + np.random.default_rng(1).normal(0, 5, COUNTS.shape)
    restored = cells(COUNTS, uns={"log1p": {}}, layers={"logged": LOGGED})
    in_obs = cells(LOGGED, obs={"gene1": COUNTS[:, 0]})
    for data, columns in ((cells(intensities), {}), (restored, {}), (in_obs, {"gene2": None})):
        assert read_snapshot(data, model, columns=columns).warnings == ()


@pytest.mark.parametrize("place", ["uns/note", "obsm/map", "layers/other", "obs/batch"])
def test_an_unknown_encoding_elsewhere_does_no_harm(place, model, tmp_path):
    extras = {"uns": {"note": "x"}, "obsm": {"map": COUNTS}, "layers": {"other": COUNTS}}
    cells(COUNTS, obs={"batch": np.ones(200)}, **extras).write_h5ad(tmp_path / "cells.h5ad")
    with h5py.File(tmp_path / "cells.h5ad", "r+") as file:
        file[place].attrs["encoding-type"] = "newer-kind"
    snapshot = read_snapshot(tmp_path / "cells.h5ad", model)
    assert snapshot.values[:, 0].tolist() == COUNTS[:, 0].tolist()
    assert ["batch" in notice.message for notice in snapshot.warnings] == [True] * ("obs/" in place)


@pytest.mark.parametrize("fault", ["encoding", "indices"])
def test_a_matrix_that_cannot_be_read(fault, model, tmp_path):
    cells(COUNTS, sparse.csr_matrix).write_h5ad(tmp_path / "cells.h5ad")
    with h5py.File(tmp_path / "cells.h5ad", "r+") as file:
        if fault == "encoding":
            file["X"].attrs["encoding-type"] = "newer-kind"
        else:
            file["X/indices"][0] = 10**9
    with pytest.raises(InputError, match="damaged, from a newer anndata"):
        read_snapshot(tmp_path / "cells.h5ad", model)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_an_object_that_is_backed_by_its_file(form, model, tmp_path):
    cells(COUNTS, form).write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert read_snapshot(backed, model).values[:, 0].tolist() == COUNTS[:, 0].tolist()


def test_a_gene_that_is_only_in_another_matrix(model):
    data = cells(COUNTS)
    data.raw = data
    with pytest.raises(InputError, match="--sheet raw"):
        read_snapshot(data[:, 1:], model)
    data.layers["spliced"], data.X = data.X, None
    with pytest.raises(InputError, match=r"no X.*spliced"):
        read_snapshot(data, model)


def test_the_layout_from_before_anndata_0_7(model, read, tmp_path):
    with h5py.File(tmp_path / "old.h5ad", "w") as file:
        file["X"] = np.float32([[5], [6]])
        file["obs"] = np.array([(b"a",), (b"b",)], [("index", "S1")])
        file["var"] = np.array([(b"GFP",)], [("index", "S3")])
    assert read_snapshot(tmp_path / "old.h5ad", model).values.tolist() == [[5], [6]]
    assert read(gzip.compress((tmp_path / "old.h5ad").read_bytes())).cells == 2


SPLICING = "=> unspliced; 1\nunspliced => spliced; unspliced\nspliced = 0; unspliced = 0"
LAYERS = {"spliced": "spliced", "unspliced": "nascent"}


@pytest.fixture
def velocity(tmp_path):
    data = cells(LOGGED, layers={"spliced": COUNTS, "nascent": COUNTS // 3, "logged": LOGGED})
    data.write_h5ad(tmp_path / "cells.h5ad")
    return tmp_path / "cells.h5ad"


def test_two_layers_of_one_gene(velocity):
    columns = dict.fromkeys(LAYERS, "gfp")
    for source in (velocity, anndata.read_h5ad(velocity)):
        snapshot = read_snapshot(source, SPLICING, columns=columns, sheet=LAYERS)
        assert snapshot.columns == ("GFP (nascent)", "GFP (spliced)")
        np.testing.assert_array_equal(snapshot.values.T, [COUNTS[:, 0] // 3, COUNTS[:, 0]])


def test_a_scan_reads_both_layers_of_each_gene(velocity):
    genes = Genes(velocity, load_model(SPLICING), "spliced", {"sheet": LAYERS})
    np.testing.assert_array_equal(genes.snapshot("g7").values.T, [COUNTS[:, 7] // 3, COUNTS[:, 7]])
    assert (len(genes.names), genes.beside) == (60, {})


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (None, "has a layer 'spliced'.*--sheet spliced=spliced"),
        ({"spliced": "logged"}, "logged in .* holds logarithms"),
        ({"spliced": "splice"}, "Did you mean 'spliced'"),
        ({"splice": "spliced"}, "not a species"),
        (LAYERS, "--column unspliced=GENE"),
    ],
)
def test_layers_that_cannot_be_read(sheet, message, velocity):
    with pytest.raises(InputError, match=message):
        read_snapshot(velocity, SPLICING, columns={"spliced": "GFP"}, sheet=sheet)


def test_layers_on_the_command_line(velocity, tmp_path, capsys):
    (tmp_path / "m.ant").write_text(SPLICING)
    words = ["check", str(tmp_path / "m.ant"), str(velocity)]
    words += ["--column", "spliced=GFP", "--column", "unspliced=GFP"]
    assert main([*words, "--sheet", "spliced=spliced", "--sheet", "unspliced=nascent"]) == 0
    assert "GFP (nascent)" in capsys.readouterr().out
    assert main([*words, "--sheet", "spliced", "--sheet", "nascent"]) == 2
    assert "SPECIES=LAYER" in capsys.readouterr().err


def test_matrices_from_10x_are_named(model, tmp_path):
    text = b"%%MatrixMarket matrix coordinate integer general\n1 1 1\n1 1 5\n"
    (tmp_path / "matrix.mtx.gz").write_bytes(gzip.compress(text))
    with h5py.File(tmp_path / "matrix.h5", "w") as file:
        file["matrix/barcodes"] = [b"AAAC-1"]
    for name, kind in [("", "10x folder"), ("matrix.mtx.gz", "MatrixM"), ("matrix.h5", "10x HDF5")]:
        with pytest.raises(InputError, match=f"{kind}.*Convert it to h5ad"):
            read_snapshot(tmp_path / name, model)
