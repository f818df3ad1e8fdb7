"""What a snapshot holds once it is read: cells, or one histogram for each species."""

from collections.abc import Mapping
from dataclasses import dataclass

from genebsde.arrays import Floats, Integers
from genebsde.errors import Notice

PER_CELL = (
    *("rows", "times", "files", "replicates", "settings", "conditions"),
    *("per_cell", "tracks", "groups", "saturated"),
)
"""The fields of a Snapshot that have an entry for each row of its values."""
SIDES = ("true", "false")
"""The groups that a gate makes."""


@dataclass(frozen=True)
class Marginal:
    """`counts[i]` cells have a value in [edges[i], edges[i + 1])."""

    edges: Floats
    counts: Floats

    @property
    def centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True)
class Snapshot:
    """Measurements in the file's own units. It holds `values` or `marginals`, never both."""

    species: tuple[str, ...]
    columns: tuple[str, ...]
    """The column or channel that each species was read from."""
    values: Floats | None = None
    """Shape (cells, species), all finite."""
    rows: Integers | None = None
    """Where each cell stands in its source."""
    marginals: tuple[Marginal, ...] | None = None
    warnings: tuple[Notice, ...] = ()
    source: str = ""
    checksum: str = ""
    times: Floats | None = None
    """In a time course, each cell's time. The fields from here on come only with `values`."""
    files: Integers | None = None
    """With a sample sheet, the sheet's row that names each cell's file; `rows` is within that."""
    replicates: Integers | None = None
    """Each cell's place in `replicate_names`."""
    replicate_names: tuple[str, ...] = ()
    settings: Floats | None = None
    """Shape (cells, setting_names): each cell's condition."""
    setting_names: tuple[str, ...] = ()
    setting_units: tuple[str, ...] = ()
    time_unit: str = ""
    """These two have the units of `settings` and `times`, where the source states them."""
    stated_time: str = ""
    """Without `times`: the one time that the table gives for all its cells, if it has a unit."""
    conditions: Integers | None = None
    """Each cell's place in `condition_names`, which are the labels in `condition_column`."""
    condition_names: tuple[str, ...] = ()
    condition_column: str = ""
    per_cell: Floats | None = None
    """Shape (cells, per_cell_names), all finite: what else was measured in each cell."""
    per_cell_names: tuple[str, ...] = ()
    tracks: Integers | None = None
    """Rows with one number are one cell seen again. It is a place in `track_names`."""
    track_names: tuple[str, ...] = ()
    """A label recurs here if several conditions or replicates have a cell of that name."""
    groups: Integers | None = None
    """Each cell's place in `group_names`, where an empty name stands for no group."""
    group_names: tuple[str, ...] = ()
    saturated: Integers | None = None
    """Shape (cells, detectors): 1 or -1 where the file shows a detector at its top or bottom."""
    spillover: Floats | None = None
    """With that, the share of each row's species that each column's detector saw."""
    detectors: tuple[str, ...] = ()
    """The species that each measures."""
    cuts: Floats | None = None
    """Shape (cut_species, 2): each range that a gate removed. Histograms can have it too."""
    cut_species: tuple[str, ...] = ()

    @property
    def cells(self) -> int:
        if self.values is not None:
            return len(self.values)
        return round(min(marginal.counts.sum() for marginal in self.marginals or ()))


@dataclass(frozen=True)
class Steps:
    """`values[i]` holds from `times[i]` until the next. The times increase."""

    times: Floats
    values: Floats


@dataclass(frozen=True)
class Schedule:
    steps: Mapping[str | None, Mapping[str, Steps]]
    """By the condition's label, or None if there are no labels; then by parameter."""
    time_unit: str
    units: Mapping[str, str]
    """Those of the times and of each parameter's values, where they are known."""
    source: str
    checksum: str
    notices: tuple[Notice, ...]
