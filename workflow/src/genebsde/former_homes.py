"""Import paths of earlier releases, which lead to the same modules at their present homes."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_STEPS = "analyses benchmarks case_studies paper pipeline stages validation"
_FITTING = (
    "clusters conservation effort features first_guess fit forward lattice linearisation "
    "point_search prior regression response score search selection spread_search start_law "
    "start_space step symmetric target"
)
# Former prefix, present prefix, and the names that follow either.
_MOVES = (
    ("", "steps.", _STEPS),
    ("inference.", "", "problem"),
    ("inference.", "api.", "folder result"),
    ("inference.api", "api.infer", ""),
    ("inference.", "paper_method.", "modes"),
    ("inference.paper_", "paper_method.", "method"),
    ("inference.rate_", "inference.rates.", "draws table uncertainty"),
    ("joint.", "joint.fitting.", _FITTING),
    ("joint.", "joint.conditioning.", "cell_pasts ensemble transport"),
    ("joint.", "joint.trust.", "intervals verdicts"),
)
HOMES = {
    f"genebsde.{former}{name}": f"genebsde.{present}{name}"
    for former, present, names in _MOVES
    for name in names.split(" ")
}

# A module that became a package: the names that it had, and the module that has them now.
NAMES = {"genebsde.joint.conditioning": (("condition", "share_out"), "paths")}


def former_names(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package in `NAMES`."""
    names, module = NAMES[package]

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{module}"), name)

    return find


class FormerHomes:
    """A finder and loader for `sys.meta_path`. A package that moved takes its modules along."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        former = name if name in HOMES else name.rpartition(".")[0]
        if former not in HOMES or not find_spec(home := HOMES[former] + name[len(former) :]):
            return None
        return ModuleSpec(name, self, loader_state=home)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
