"""Infer the past of a cell population from a gene network and one snapshot."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from genebsde.api.compare import compare
    from genebsde.api.infer import infer
    from genebsde.api.scan import scan
    from genebsde.api.simulate import simulate
    from genebsde.errors import GenebsdeError, InputError
    from genebsde.model.load import load_model
    from genebsde.snapshot.read import read_snapshot

__version__ = "0.4.0"
__all__ = [
    "GenebsdeError",
    "InputError",
    "compare",
    "infer",
    "load_model",
    "read_snapshot",
    "scan",
    "simulate",
]

# Imported on first use, so that `genebsde --help` does not wait for numba and pandas.
_HOMES = {
    "GenebsdeError": "errors",
    "InputError": "errors",
    "compare": "api.compare",
    "infer": "api.infer",
    "load_model": "model.load",
    "read_snapshot": "snapshot.read",
    "scan": "api.scan",
    "simulate": "api.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'genebsde' has no attribute {name!r}")
    return getattr(import_module(f"genebsde.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
