"""The values of `--per-cell`, checked against the model and the other options."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import parameter_id, species_id
from genebsde.experiment.design import condition_text
from genebsde.experiment.own_values import LOG_SIZE_SD
from genebsde.experiment.quantity import SIZE, Quantity
from genebsde.inference.course import conditions_of, row_name
from genebsde.model.network import Model
from genebsde.snapshot.data import Snapshot

BEYOND_CHANCE, LEAST_DRIFT = 5.0, 0.2
"""In standard errors, and in sds between cells."""
LEAST_SIZE_SD = 0.6 * LOG_SIZE_SD


def per_cell_values(cells: Snapshot, model: Model, size: str = "") -> dict[Quantity, Floats]:
    """The parameter of `--size` goes by `SIZE`, since it is no constant of a cell."""
    found: dict[Quantity, Floats] = {}
    columns = () if cells.per_cell is None else cells.per_cell.T
    for asked, values in zip(cells.per_cell_names, columns, strict=True):
        name = _quantity(asked, cells, model)
        key = SIZE if name == size else name
        if key in found:
            raise InputError(f"--per-cell names {name} twice. Keep one.")
        if name.kind == "capture":
            bad = (values <= 0) | (values > 1)
            rule = (
                "A capture is a chance, above 0 and at most 1. From each cell's total reads, make "
                "a column of the usual capture times its total over the mean total."
            )
        elif key == SIZE:
            bad, rule = values <= 0, "A size is above 0. Give the sizes themselves, in any unit."
        else:
            bad = (values < 0) & (name in model.inputs or model.parameters[name] > 0)
            rule = "It must not be negative. Give the values themselves, not logarithms or scores."
        if bad.any():
            raise InputError(
                f"--per-cell gives {name} the value {values[bad][0]:g} in "
                f"{row_name(cells, int(bad.argmax()))} of {cells.source}. {rule}"
            )
        found[key] = values
    if SIZE in found and (sd := np.log(found[SIZE]).std()) < LEAST_SIZE_SD * (
        1 - 2 / cells.cells**0.5
    ):
        raise InputError(
            f"The sizes in {cells.source} differ by {sd:.0%}, and those of cells that grow and "
            f"divide by {LOG_SIZE_SD:.0%} or more. Give volumes or areas, of cells that were not "
            f"chosen by their size, or leave out --per-cell {size}."
        )
    return found


def _quantity(asked: str, cells: Snapshot, model: Model) -> Quantity:
    quantity = Quantity.parse(asked)
    if quantity.kind == "set":
        return Quantity.of("set", parameter_id(model, asked, "--per-cell"))
    if quantity.kind != "capture":
        raise InputError(f"--per-cell takes a parameter or capture.SPECIES, and not {asked!r}.")
    if (species := species_id(model, quantity.subject, "--per-cell")) not in cells.species:
        raise InputError(
            f"--per-cell gives the capture of {species}, which has no column in the snapshot. "
            f"Name its column with --column {species}=COLUMN."
        )
    return Quantity.of("capture", species)


def refuse_other_values(per_cell: Collection[str], others: Mapping[str, Collection[str]]) -> None:
    """`others` holds the names to which each option gives a value."""
    for flag, names in others.items():
        if both := [name for name in per_cell if name in names]:
            raise InputError(
                f"{both[0]} is measured in each cell (--per-cell), so {flag} cannot give it too. "
                "Keep one."
            )


def drift_notices(cells: Snapshot, values: Mapping[Quantity, Floats]) -> Iterator[Notice]:
    """A parameter that is constant in each cell is spread alike at every time."""
    conditions, places = conditions_of(cells)
    for name in values if cells.times is not None else ():
        for place, condition in enumerate(conditions if name.kind == "set" else ()):
            own, times = values[name][places == place], np.asarray(cells.times)[places == place]
            _, codes, counts = np.unique(times, return_inverse=True, return_counts=True)
            means = np.bincount(codes, own) / counts
            allowed = own.std() * np.maximum(BEYOND_CHANCE / np.sqrt(counts), LEAST_DRIFT)
            if np.ptp(own) and (np.abs(means - own.mean()) > allowed).any():
                under = f" with {condition_text(condition)}" * bool(condition)
                yield Notice(
                    "snapshot_notice",
                    f"--per-cell takes {name} to be constant in each cell, but its mean goes from "
                    f"{means.min():.4g} to {means.max():.4g} between the times{under}. The "
                    "simulated cells have the values of all times together, so expect a misfit.",
                )
                break
