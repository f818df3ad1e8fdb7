"""AnnData files and objects: genes are the columns, followed by the annotations of the cells."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from genebsde.errors import InputError
from genebsde.snapshot.formats.frames import series_cells
from genebsde.snapshot.formats.sheets import pick_sheet
from genebsde.snapshot.names import plain, tidy
from genebsde.snapshot.table import Table, listing

_GENE_NAMES = {"genesymbols", "genesymbol", "symbol", "genename", "featurename", "geneids"}


def read_h5ad(source: Path | bytes, label: str, layer: str | None) -> Table:
    try:
        import anndata
        import h5py
    except ImportError as error:
        raise InputError(
            f"Reading {label} needs the anndata package: pip install anndata"
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About old layouts and repeated names.
            if isinstance(source, Path):
                data = anndata.read_h5ad(source)
            else:
                with h5py.File(io.BytesIO(source)) as file:
                    data = anndata.io.read_elem(file)
        return annotated_table(data, label, layer)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{label} is cut short, damaged, or an HDF5 file that is not AnnData. "
            "Write it again with write_h5ad."
        ) from error


def annotated_table(data: Any, label: str, layer: str | None) -> Table:
    matrices = {"X": data.X, **{name: data.layers[name] for name in data.layers if name}}
    if data.raw is not None:
        matrices.setdefault("raw", data.raw.X)
    if layer is None and ("log1p" in data.uns or "counts" in matrices):
        _require_counts_in_x(matrices, label)
    name = pick_sheet(layer or "X", list(matrices), label)
    matrix = matrices[name]
    genes = data.raw.var if name == "raw" and name not in data.layers else data.var
    genes = genes.iloc[:0] if matrix is None else genes
    other_names = genes[[key for key in genes if plain(str(key)) in _GENE_NAMES]].to_numpy()

    def load(column: int) -> np.ndarray:
        if column >= len(genes):
            return series_cells(data.obs.iloc[:, column - len(genes)])
        values = matrix[:, [column]]
        return np.asarray(values.toarray() if sparse.issparse(values) else values).ravel()

    return Table(
        label=label,
        names=tuple(map(tidy, [*genes.index, *data.obs.columns])),
        aliases=(*(tuple(map(tidy, row)) for row in other_names), *[()] * data.obs.shape[1]),
        load=load,
        rows=np.arange(data.n_obs),
        row_word="observation",
        hand_edited=False,
        annotations_from=len(genes),
    )


def _require_counts_in_x(matrices: dict[str, Any], label: str) -> None:
    sample = None if matrices["X"] is None else matrices["X"][:1000]
    if sample is None or np.any((sample.data if sparse.issparse(sample) else sample) % 1):
        raise InputError(
            f"X in {label} seems normalised or log-transformed, and amounts on a linear scale are "
            f"needed. Choose the matrix with --sheet NAME, from: {listing(matrices)}."
        )
