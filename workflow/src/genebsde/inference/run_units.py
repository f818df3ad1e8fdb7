"""One unit of time for a run, and one for each dose, to which all of its files are converted.

The unit of time is the model's, or else the calibration's, or else the cells'. A model states no
unit for a dose, so there the calibration comes first.
"""

from dataclasses import replace

import numpy as np

from genebsde.errors import InputError, Notice
from genebsde.inference.calibration import StoredCalibration
from genebsde.model.network import Model
from genebsde.model.values import id_of
from genebsde.snapshot.courses.columns import in_run_unit
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.units import converted, is_time_unit, measure


def with_calibrated_unit(model: Model, stored: StoredCalibration) -> Model:
    if not is_time_unit(stored.time_unit):
        return model
    if is_time_unit(model.time_unit) and measure(model.time_unit) != measure(stored.time_unit):
        raise InputError(
            f"The calibration {stored.source} has rates per {stored.time_unit}, and the model's "
            f"unit of time is {model.time_unit}. Give the model that was calibrated, or calibrate "
            "this one with --fit."
        )
    return replace(model, time_unit=stored.time_unit)


def in_run_units(
    model: Model, cells: Snapshot, stored: StoredCalibration | None, time: float | None
) -> tuple[Model, Snapshot]:
    """The model with the run's unit of time, and the cells converted. `time` is `--time`."""
    timed = with_calibrated_unit(model, stored) if stored else model
    number, _, unit = cells.stated_time.partition(" ")
    if unit and cells.times is None and float(number) == time:
        cells = replace(cells, time_unit=unit)  # --time was copied from the table.
    if cells.time_unit and not is_time_unit(timed.time_unit):
        timed = replace(timed, time_unit=cells.time_unit)
    clock = timed.time_unit if is_time_unit(timed.time_unit) else ""
    if cells.times is None and time and measure(cells.time_unit or clock) != measure(clock):
        meant = converted(np.array([time]), cells.time_unit, clock)[0]
        raise InputError(
            f"--time {time:g} would be in {clock}, but the cells of {cells.source} are from "
            f"{cells.stated_time}. Give --time {meant:.12g}, or --time-column in its place."
        )
    if cells.times is not None:
        times, _ = in_run_unit(cells.times, cells.time_unit, clock, f"The times of {cells.source}")
        if measure(cells.time_unit or clock) != measure(clock) != measure(model.time_unit):
            message = (
                f"The times of {cells.source} are converted from {cells.time_unit} to {clock}, as "
                f"in the calibration. The times in options and results are in {clock} too."
            )
            cells = replace(cells, warnings=(*cells.warnings, Notice("snapshot_notice", message)))
        cells = replace(cells, times=times)
    if cells.settings is not None:
        known = stored.dose_units if stored else {}
        written = cells.setting_units or ("",) * len(cells.setting_names)
        doses = [
            in_run_unit(
                values,
                unit,
                clock if is_time_unit(unit) else known.get(id_of(model, name), ""),
                f"The values of {name} in {cells.source}",
            )
            for name, unit, values in zip(
                cells.setting_names, written, cells.settings.T, strict=True
            )
        ]
        columns, units = zip(*doses, strict=True)
        cells = replace(cells, settings=np.column_stack(columns), setting_units=units)
    return timed, replace(cells, time_unit=clock)
