"""The errors and warnings that users see. Each message names the cause and the fix."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

WarningCode = Literal[
    "model_misfit",
    "past_forgotten",
    "parameters_undetermined",
    "not_converged",
    "outlying_cells",
    "few_snapshots",
    "few_cells",
    "low_counts",
    "rows_dropped",
    "marginals_only",
    "model_notice",
    "snapshot_notice",
]
_GRAVEST_FIRST = get_args(WarningCode)[:8]


class GenebsdeError(Exception):
    """A failure that is explained in one message, with no traceback. Exit status 1."""


class InputError(GenebsdeError, ValueError):
    """A model, snapshot, option or config that cannot be used. Exit status 2."""


class SimulationError(InputError):
    """The model cannot be simulated from some state: a bad rate, or an exploding population."""


class EventLimitError(SimulationError):
    """A cell would need more reactions than are allowed."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result."""

    code: WarningCode
    message: str

    @property
    def line(self) -> str:
        """As it is printed."""
        return f"Warning ({self.code}): {self.message}"


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    """Each once. Lesser ones keep their order."""
    return sorted(dict.fromkeys(notices), key=lambda n: (*_GRAVEST_FIRST, n.code).index(n.code))
