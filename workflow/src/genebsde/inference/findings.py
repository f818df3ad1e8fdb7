"""All that an inference found, as arrays in molecules. Tables and figures are made from this."""

import json
from dataclasses import dataclass
from typing import Any

from genebsde.arrays import Flags, Floats
from genebsde.inference.roles import Roles
from genebsde.problem import Estimate
from genebsde.snapshot.data import Snapshot

FORMAT = 1


@dataclass(frozen=True)
class Findings:
    roles: Roles
    snapshot: Snapshot
    times: Floats
    estimate: Estimate
    determined: Flags
    """Shape (conditions × times, species): the verdict on each row of the summary."""
    record: str
    """The diagnostics as JSON, in which form nobody can change them."""
    calibration: str = ""
    """If anything was fitted, the text of calibration.json."""
    fitted_model: str = ""
    """And the model with the fitted values, as SBML."""

    @property
    def diagnostics(self) -> dict[str, Any]:
        return json.loads(self.record)
