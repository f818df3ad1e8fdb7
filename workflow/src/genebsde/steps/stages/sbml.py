"""model → SBML. Every later stage reads the model from this file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.model.sbml_writer import sbml_text
from genebsde.storage import write_text


def network_model(
    name: str,
    model: str | Mapping[str, Any],
    settings: Mapping[str, float],
    system_size: float | None,
) -> Model:
    """The model of a config entry, which is a file or the short form."""
    if isinstance(model, Mapping):
        model = {"name": name} | {key: value for key, value in model.items() if value is not None}
    return load_model(model, set=settings, system_size=system_size)


def write_sbml(sbml: Path, **entry: Any) -> None:
    write_text(sbml, sbml_text(network_model(**entry)))
