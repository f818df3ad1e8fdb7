"""A sample gives a calibration's doses in the columns that the calibration's own cells had."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from genebsde.errors import InputError
from genebsde.experiment.protocols import read_protocols
from genebsde.inference.bounds import fit_bounds
from genebsde.inference.calibration import read_calibration
from genebsde.model.network import Model
from genebsde.model.values import id_of
from genebsde.options.kinds import Settings

Cells = TypeVar("Cells")


def read_with_doses(
    read: Callable[[Settings], Cells], model: Model, settings: Settings
) -> tuple[Cells, dict[str, Any]]:
    """What `read` gives, and the settings that it took: with `set_from` for each open dose.

    A column has its name in the calibration, or else its parameter's. If the sample has neither,
    the cells are read as the options say, and the plan asks for the dose.
    """
    columns = _open_doses(model, settings)
    choices = [columns, {name: name for name in columns}]
    for choice in choices[: 1 + (choices[0] != choices[1])] if columns else ():
        completed = {**settings, "set_from": {**(settings["set_from"] or {}), **choice}}
        with suppress(InputError):
            return read(completed), completed
    return read(settings), dict(settings)


def _open_doses(model: Model, settings: Settings) -> dict[str, str]:
    if settings["calibration"] is None or not isinstance(settings["set_from"] or {}, dict):
        return {}
    columns = read_calibration(settings["calibration"]).dose_columns
    named = [name for key in ("set", "set_from", "per_cell") for name in settings[key] or ()]
    given = {id_of(model, name) for name in (*named, *fit_bounds(settings["fit"]))}
    with suppress(InputError):  # The plan reports it.
        given.update(read_protocols(settings["schedule"], model, settings["condition"]).driven)
    return {name: column for name, column in columns.items() if name not in given}
