"""AnnData files and objects: genes are the columns, followed by the annotations of the cells."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from genebsde.arrays import Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.frames import series_cells
from genebsde.snapshot.formats.names import plain, tidy
from genebsde.snapshot.formats.table import Table, listing, pick_sheet, typed
from genebsde.snapshot.formats.transformed import (
    AMOUNTS,
    COUNTS,
    IF_LINEAR,
    LIBRARY_SIZE,
    NEEDS_AMOUNTS,
    Verdict,
    judge,
    sampled_rows,
    seems_small_for_counts,
)

_GENE_NAMES = {"genesymbols", "genesymbol", "symbol", "genename", "featurename", "geneids"}
_OTHER_HDF5 = (
    ("matrix/barcodes", "a 10x HDF5 file", "read_10x_h5"),
    ("col_attrs", "a loom file", "read_loom"),
)
_NAMED = re.compile(r"(?<![a-z])log|lognorm|scaled?(?![a-z])|z_?score|a(rc)?sinh|clr|resid", re.I)


@dataclass(frozen=True)
class _Parts:
    """All that is read of an AnnData. Whatever else it holds cannot stand in the way."""

    obs: pd.DataFrame
    var: pd.DataFrame
    matrices: Mapping[str, Callable[[], Any]]
    raw_var: pd.DataFrame | None
    log_recorded: bool
    unreadable: tuple[str, ...] = ()
    """Columns of obs."""


def read_h5ad(source: Path | bytes, label: str, layer: str | None, linear: bool) -> Table:
    try:
        import anndata
        import h5py
    except ImportError as error:
        raise InputError(
            f"Reading {label} needs the anndata package: pip install anndata"
        ) from error
    stream = source if isinstance(source, Path) else io.BytesIO(source)
    with _explained(label), h5py.File(stream, "r") as file:
        for key, kind, reader in _OTHER_HDF5:
            if key in file:
                raise InputError(
                    f"{label} is {kind}. Convert it to h5ad, as with "
                    f"scanpy.{reader}(FILE).write_h5ad('cells.h5ad'), and give that file."
                )
        # Before anndata 0.7, obs was one array of records.
        is_old = isinstance(file["obs"], h5py.Dataset)
        parts = _parts_of(anndata.read_h5ad(stream)) if is_old else _parts_in(file)
        return _table(parts, label, layer, linear)


def annotated_table(data: Any, label: str, layer: str | None, linear: bool) -> Table:
    return _table(_parts_of(data), label, layer, linear)


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About old layouts and repeated names.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # anndata's own errors have no common base.
        raise InputError(
            f"{label} is cut short, damaged, from a newer anndata, or an HDF5 file that is not "
            "AnnData. Write it again with write_h5ad."
        ) from error


def _parts_of(data: Any) -> _Parts:
    def in_memory(matrix: Any) -> Any:
        return matrix.to_memory() if hasattr(matrix, "to_memory") else matrix

    found = {"X": data.X, **{name: data.layers[name] for name in data.layers if name}}
    has_raw = data.raw is not None and "raw" not in found
    found |= {"raw": data.raw.X} if has_raw else {}
    matrices = {name: partial(in_memory, m) for name, m in found.items() if m is not None}
    return _Parts(
        data.obs, data.var, matrices, data.raw.var if has_raw else None, "log1p" in data.uns
    )


def _parts_in(file: Any) -> _Parts:
    from anndata.io import read_elem

    def frame(group: Any) -> tuple[pd.DataFrame, tuple[str, ...]]:
        with suppress(Exception):
            return read_elem(group), ()
        names, columns = list(group.attrs["column-order"]), {}
        for name in names:
            with suppress(Exception):  # The caller is told which.
                columns[name] = read_elem(group[name])
        index = read_elem(group[group.attrs["_index"]])
        return pd.DataFrame(columns, index), tuple(n for n in names if n not in columns)

    def matrix(element: Any) -> Any:
        values = read_elem(element)
        if hasattr(values, "check_format"):
            values.check_format()  # SciPy trusts the indices, and would read outside the matrix.
        return values

    found = {"X": file.get("X"), **file.get("layers", {})}
    has_raw = "raw/X" in file and "raw" not in found
    found |= {"raw": file["raw/X"]} if has_raw else {}
    matrices = {name: partial(matrix, m) for name, m in found.items() if m is not None}
    obs, unreadable = frame(file["obs"])
    raw_var = frame(file["raw/var"])[0] if has_raw else None
    return _Parts(obs, frame(file["var"])[0], matrices, raw_var, "uns/log1p" in file, unreadable)


def _dense(part: Any) -> np.ndarray:
    return np.asarray(part.toarray() if sparse.issparse(part) else part)


def _table(parts: _Parts, label: str, layer: str | None, linear: bool) -> Table:
    obs, others = parts.obs, [name for name in parts.matrices if name != "X"]
    if not len(obs):
        raise InputError(f"There are no cells in {label}. It needs one observation for each cell.")
    name = pick_sheet(layer or "X", ["X", *others], label)
    genes = parts.raw_var if name == "raw" and parts.raw_var is not None else parts.var
    matrix, doubt, hint = None, None, ""
    if name in parts.matrices:
        matrix = parts.matrices[name]()
        if matrix.shape != (len(obs), len(genes)) or matrix.dtype.kind not in "biuf":
            raise InputError(f"{name} in {label} is not a matrix of numbers, of cells × genes.")
        doubt = None if linear else _doubt(parts, name, matrix, label, chosen=layer is not None)
    elif others:
        hint = f" It has no X: choose a matrix with --sheet NAME, from: {listing(others)}."
    if parts.raw_var is not None and len(parts.raw_var) > len(genes):
        hint += " Its raw matrix has more genes, and --sheet raw reads it."
    genes = genes.iloc[:0] if matrix is None else genes
    if not len(genes) + obs.shape[1]:
        raise InputError(f"{label} has no genes to read.{hint}")
    other_names = genes[[key for key in genes if plain(str(key)) in _GENE_NAMES]].to_numpy()

    def load(column: int, rows: Integers | slice = slice(None)) -> np.ndarray:
        if column >= len(genes):
            return series_cells(obs.iloc[rows, column - len(genes)])
        assert matrix is not None
        values = _dense(matrix[:, column : column + 1]).ravel()[rows]
        return values.astype(int) if values.dtype == bool else values

    def remarks(chosen: list[int]) -> list[Notice]:
        """The matrix does not matter to species that are read from obs."""
        lost = f"These columns of obs in {label} cannot be read, and are left out: "
        notices = [f"{lost}{listing(parts.unreadable)}."] if parts.unreadable else []
        if isinstance(doubt, str) and min(chosen) < len(genes):
            notices.append(doubt)
        return [Notice("snapshot_notice", notice) for notice in notices]

    def check(measured: list[int], gated: list[int]) -> None:
        if isinstance(doubt, InputError) and min(measured) < len(genes):
            raise doubt

    return Described(
        label=label,
        names=tuple(map(tidy, [*genes.index, *obs.columns])),
        aliases=(*(tuple(map(tidy, row)) for row in other_names), *[()] * obs.shape[1]),
        load=load,
        pick=lambda rows: partial(load, rows=rows),
        rows=np.arange(len(obs)),
        row_word="observation",
        hand_edited=False,
        annotations_from=len(genes),
        genes=len(genes),
        hint=hint,
        remarks=remarks,
        check=check,
        layers=tuple(parts.matrices),
    )


def _verdict(parts: _Parts, name: str, matrix: Any) -> Verdict:
    """A matrix of genes should hold counts, so it is doubted sooner than a table."""
    rows = sampled_rows(*matrix.shape)
    sample = _dense(matrix[rows]).astype(float)
    totals = parts.obs.select_dtypes("number").iloc[rows].items()
    sizes = [
        v.to_numpy(float, na_value=np.nan) for key, v in totals if LIBRARY_SIZE.match(str(key))
    ]
    some_genes = _dense(matrix[:, :: -(-matrix.shape[1] // 20) or 1]).astype(float)
    verdict = judge(sample, some_genes, sizes=sizes)
    if verdict.transformed or not (holds := seems_small_for_counts(sample)):
        return verdict
    # Scanpy notes that it took logarithms, though not of which matrix.
    is_noted = (parts.log_recorded and name in ("X", "raw")) or _NAMED.search(name)
    return Verdict(holds, transformed=bool(is_noted), doubtful=True)


def _doubt(
    parts: _Parts, name: str, matrix: Any, label: str, *, chosen: bool
) -> InputError | str | None:
    """A refusal or a warning, unless the matrix holds amounts. `chosen`: --sheet named it."""
    verdict = _verdict(parts, name, matrix)
    if not (verdict.transformed or verdict.doubtful or (verdict is AMOUNTS and not chosen)):
        return None
    others: dict[str, Verdict] = {}
    for other, read in parts.matrices.items():
        with suppress(Exception):  # One that cannot be read is not worth suggesting.
            others |= {} if other == name else {other: _verdict(parts, other, read())}
    better = [other for other in others if others[other] is COUNTS]
    if verdict is not AMOUNTS:
        better = better or [other for other in others if others[other] is AMOUNTS]
    better.sort(key=lambda other: ("count" not in other.lower(), "raw" not in other.lower()))
    if verdict is AMOUNTS and not better and not parts.log_recorded:
        return None
    found = f"{name} in {label} {'holds' if verdict.transformed else 'may hold'} "
    found += "normalised values" if verdict is AMOUNTS else verdict.holds
    found += f", {NEEDS_AMOUNTS} "
    if better:
        kind = "Counts" if others[better[0]] is COUNTS else "Larger values"
        found += f"{kind} are in {listing(map(repr, better))}: give {typed('--sheet', better[0])}."
    else:
        found += "No matrix in it holds counts: export the data from before they were normalised."
    if verdict.transformed:
        return InputError(f"{found} {IF_LINEAR}")
    if not chosen and (better or parts.log_recorded):
        return InputError(f"{found} If X does hold amounts, give --sheet X.")
    return f"{found} The values are used as they are."
