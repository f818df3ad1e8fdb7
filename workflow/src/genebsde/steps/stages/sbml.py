"""model → SBML. Every later stage reads the model from this file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.model.sbml_writer import sbml_text
from genebsde.options.kinds import pick
from genebsde.options.model import MODEL
from genebsde.storage import write_text


def network_model(name: str, entry: Mapping[str, Any]) -> Model:
    """The model of an entry under `networks`: a file, Antimony text or the short form."""
    model = entry["model"]
    if isinstance(model, Mapping):
        model = {"name": name} | {key: value for key, value in model.items() if value is not None}
    return load_model(model, **pick(entry, MODEL))


def write_sbml(sbml: Path, name: str, settings: Mapping[str, float], **entry: Any) -> None:
    write_text(
        sbml, sbml_text(network_model(name, {"set": settings, "split_net_rates": False} | entry))
    )
