"""What `simulate` takes from a calibration: its values, its effects and its start."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace

from genebsde.errors import InputError
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import USUAL
from genebsde.experiment.quantity import START_POWER, Quantity
from genebsde.experiment.run import Starts
from genebsde.inference.calibrated import inherit
from genebsde.inference.calibration import StoredCalibration
from genebsde.inference.run_units import with_calibrated_unit
from genebsde.joint.start.stored import drawn_starts
from genebsde.model.network import Model
from genebsde.model.values import with_levels
from genebsde.simulation.seeds import stream


@dataclass(frozen=True)
class FittedPopulation:
    """An option of the run always wins. `stated` names what `--set` gives."""

    stored: StoredCalibration
    stated: Collection[str]

    @property
    def start_time(self) -> float:
        return self.stored.start.time if self.stored.start else 0.0

    @property
    def is_steady(self) -> bool:
        if self.stored.start is None:
            raise InputError(
                f"The calibration {self.stored.source} lacks the fitted start, which releases up "
                "to 0.2.1 did not store. Fit again, or say how the cells start: with --start "
                "steady, --start initial or --start-from."
            )
        return self.stored.start.steady

    @property
    def start_values(self) -> dict[Quantity, float]:
        """What cells that are drawn from the fitted start need beside the effects."""
        law = self.stored.start and self.stored.start.law
        return {START_POWER: law["power_of_size"]} if law and law["power_of_size"] else {}

    def timed(self, model: Model) -> Model:
        return with_calibrated_unit(model, self.stored)

    def laid_under(self, experiment: Experiment, driven: Collection[str]) -> Experiment:
        moved = [q.subject for q in self.stored.changed(experiment.model) if q.of_parameter]
        model = with_levels(experiment.model, moved, self._inferred)
        taken = inherit(
            self.stored, model, model.species_ids, self.stated, driven, experiment.steady
        )
        values = {q: value for q, value in taken.values.items() if value != USUAL.get(q.kind)}
        for notice in taken.notices:
            warnings.warn(notice.message, stacklevel=3)
        return replace(experiment, model=model).with_values(values)

    def with_start(self, experiment: Experiment) -> Experiment:
        """Known starts are the calibration's, and inferred ones are left open for `starts`."""
        model, own = experiment.model, dict.fromkeys(self._inferred) | dict(self.stored.starts)
        own = {
            n: count for n, count in own.items() if n in model.species_ids and n not in self.stated
        }
        species = tuple(replace(s, initial=own.get(s.id, s.initial)) for s in model.species)
        derived = {name: formula for name, formula in model.derived.items() if name not in own}
        return replace(experiment, model=replace(model, species=species, derived=derived))

    def starts(self, experiment: Experiment, cells: int, seed: int) -> Starts | None:
        """`experiment` is that of `with_start`."""
        start, model = self.stored.start, experiment.model
        drawn = [s.id for s in model.species if s.initial is None and s.id in self._inferred]
        if not (start and start.law and drawn):
            return None
        rng = stream(seed, "fitted start")
        return drawn_starts(start.law, model, drawn, experiment.start_time, cells, rng)

    @property
    def _inferred(self) -> list[str]:
        start = self.stored.start
        return start.law["species"] if start and start.law else []
