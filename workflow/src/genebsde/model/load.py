"""One way in for every form of model."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from textwrap import dedent
from typing import Any

from genebsde.errors import InputError
from genebsde.model.antimony.reader import model_from_antimony
from genebsde.model.antimony.text import is_antimony
from genebsde.model.files import decode, read_bytes, within_limit, without_fence
from genebsde.model.network import Model, initial_count
from genebsde.model.settings import ReadingOptions, checked_settings, is_finite_number
from genebsde.model.shorthand import model_from_shorthand
from genebsde.model.values import id_of, with_values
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
        source: The path or the text of an Antimony, SBML or short YAML model, the short form as
            a mapping, or a loaded model.
        set: New values for parameters, compartment sizes and initial values, in the units of the
            source. Initial assignments are worked out after them.
        system_size: Molecules per unit of amount, in place of the file's own units.
        split_net_rates: Split a difference of rates even in a reaction marked irreversible.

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
    options = ReadingOptions(settings, system_size, split_net_rates)
    try:
        if is_model_text(source):
            data = within_limit(str(source).encode(errors="replace"))
            return _read(data, dedent(str(source)).lstrip("\ufeff"), "model", options)
        data = read_bytes(Path(source))
        return _read(data, decode(data), Path(source).stem, options)
    except InputError as error:
        raise InputError(str(error) if is_model_text(source) else f"{source}: {error}") from None


def is_model_text(source: object) -> bool:
    """A string of several lines, or with a reaction, is the model itself and not its path."""
    if not isinstance(source, str) or os.path.exists(source):  # noqa: PTH110 (never raises)
        return False
    return "\n" in source.strip() or source.startswith("<") or bool(re.search("[-=]>.*;", source))


def _read(data: bytes, text: str, name: str, options: ReadingOptions) -> Model:
    def read_sbml(sbml: str) -> Model:
        from genebsde.model.sbml.reader import model_from_sbml  # libsbml is slow to import

        return model_from_sbml(sbml, name, options)

    text = without_fence(text)
    if text.lstrip().startswith("<"):
        model = read_sbml(text)
    elif is_antimony(text):
        model = model_from_antimony(text, name, read_sbml)
    else:
        spec = parse_yaml(text)
        _refuse_system_size(options.system_size, "The short form")
        model = model_from_shorthand(spec, name, options.settings)
    return replace(model, checksum=hashlib.sha256(data).hexdigest())


def _refuse_system_size(system_size: float | None, subject: str) -> None:
    if system_size not in (None, 1):
        raise InputError(
            f"{subject} is in molecules already. --system-size applies only to SBML and Antimony."
        )


def _with_settings(model: Model, settings: Mapping[str, float]) -> Model:
    if not settings:
        return model
    given = checked_settings(settings, [*model.parameters, *model.species_ids, *model.aliases])
    values = {id_of(model, name): value for name, value in given.items()}
    counts = {id: values.pop(id) for id in model.species_ids if id in values.keys() - model.inputs}
    species = tuple(
        replace(s, initial=initial_count(s.id, counts[s.id])) if s.id in counts else s
        for s in model.species
    )
    derived = {name: formula for name, formula in model.derived.items() if name not in counts}
    return with_values(replace(model, species=species, derived=derived), values)
