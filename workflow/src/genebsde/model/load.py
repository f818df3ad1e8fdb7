"""One way in for every form of model."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from genebsde.errors import InputError
from genebsde.model.files import decode, read_bytes
from genebsde.model.network import Model, initial_count
from genebsde.model.settings import checked_settings, is_finite_number
from genebsde.model.shorthand import model_from_shorthand
from genebsde.model.yaml_text import parse_yaml

ModelSource = str | os.PathLike[str] | Mapping[str, Any] | Model


def load_model(
    source: ModelSource,
    *,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    split_net_rates: bool = False,
) -> Model:
    """Read a reaction network, with every amount converted to molecules.

    Args:
        source: The path of an SBML or short YAML file, the short form as a mapping, or a model.
        set: New values for parameters, compartment sizes and initial values, in the units of the
            source. Initial assignments are worked out after them.
        system_size: Molecules per unit of amount, in place of the SBML file's own units.

    Raises:
        InputError: The source is malformed, over a limit, or uses an unsupported feature.
    """
    if set is not None and not isinstance(set, Mapping):
        raise InputError("`set` must map names to numbers, as in set={'k': 0.5}.")
    settings = set or {}
    if system_size is not None and not (is_finite_number(system_size) and system_size > 0):
        raise InputError(f"--system-size must be a number above 0, not {system_size!r}.")
    if isinstance(source, Model):
        _refuse_system_size(system_size, "A loaded model")
        return _with_settings(source, settings)
    if isinstance(source, Mapping):
        _refuse_system_size(system_size, "The short form")
        return model_from_shorthand(source, "model", settings)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A model is a path, a mapping or a Model, not a {type(source).__name__}.")
    if "\n" in str(source):
        raise InputError("Give the path of a model file, not its text.")
    try:
        return _read_file(Path(source), settings, system_size)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read_file(path: Path, settings: Mapping[str, float], system_size: float | None) -> Model:
    data = read_bytes(path)
    text, notes = decode(data)
    if text.lstrip().startswith("<"):
        from genebsde.model.sbml.reader import model_from_sbml  # libsbml is slow to import

        model = model_from_sbml(text, path.stem, settings, system_size)
    else:
        spec = parse_yaml(text)
        _refuse_system_size(system_size, "The short form")
        model = model_from_shorthand(spec, path.stem, settings)
    return replace(model, notes=notes + model.notes, checksum=hashlib.sha256(data).hexdigest())


def _refuse_system_size(system_size: float | None, subject: str) -> None:
    if system_size not in (None, 1):
        raise InputError(
            f"{subject} is in molecules already. --system-size applies only to an SBML file."
        )


def _with_settings(model: Model, settings: Mapping[str, float]) -> Model:
    if not settings:
        return model
    values = checked_settings(settings, [*model.parameters, *model.species_ids])
    species = tuple(
        replace(s, initial=initial_count(s.id, values[s.id])) if s.id in values else s
        for s in model.species
    )
    derived = {name: formula for name, formula in model.derived.items() if name not in values}
    parameters = {name: value for name, value in values.items() if name in model.parameters}
    return replace(model, species=species, derived=derived).with_parameters(parameters)
