"""Which species were measured, in which units, and whose start is to be inferred."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import Model
from genebsde.model.settings import is_finite_number, suggestion
from genebsde.snapshot.data import Marginal, Snapshot
from genebsde.snapshot.names import plain

WHOLE_WITHIN = 1e-6
Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Roles:
    """Species by id, in the model's order. A measured value is scale × molecules + offset."""

    species: tuple[str, ...]
    observed: tuple[str, ...]
    inferred: tuple[str, ...]
    scale: Floats
    """One for each species; 1 for a hidden one, whose results stay in molecules."""
    offset: Floats

    @property
    def hidden(self) -> tuple[str, ...]:
        return tuple(name for name in self.species if name not in self.observed)

    @property
    def observed_places(self) -> list[int]:
        return [self.species.index(name) for name in self.observed]

    def is_counted(self, place: int) -> bool:
        """Whether a species' results are in molecules."""
        return bool(self.scale[place] == 1 and self.offset[place] == 0)


def assign_roles(
    model: Model,
    snapshot: Snapshot,
    *,
    scale: Mapping[str, float] | None = None,
    offset: Mapping[str, float] | None = None,
    known: Names = None,
    unknown: Names = None,
) -> Roles:
    """A measured species' start is inferred unless `known`; a hidden one's only if `unknown`."""
    given, sought = _ids(model, known, "--known"), _ids(model, unknown, "--unknown")
    if both := sorted(given & sought):
        raise InputError(f"{', '.join(both)} is named by both --known and --unknown. Keep one.")
    inferred = (set(snapshot.species) | sought) - given
    for species in model.species:
        if species.initial is not None or species.id in inferred:
            continue
        name = species.id
        fact, other = (
            ("is named by --known", "leave out --known")
            if name in given
            else ("has no column in the snapshot", f"have it inferred with --unknown {name}")
        )
        raise InputError(
            f"{name} {fact}, but the model gives it no initial value. "
            f"Give one with --set {name}=COUNT, or {other}."
        )
    scales = _per_species(model, snapshot, scale, "--scale", 1.0)
    if (scales <= 0).any():
        raise InputError(
            f"--scale for {model.species_ids[scales.argmin()]} must be above 0: it is the "
            "measured units for each molecule."
        )
    return Roles(
        model.species_ids,
        snapshot.species,
        tuple(name for name in model.species_ids if name in inferred),
        scales,
        _per_species(model, snapshot, offset, "--offset", 0.0),
    )


def blinded(model: Model, roles: Roles) -> Model:
    """The model without the initial values that are to be inferred, which no method may see."""
    species = tuple(
        replace(s, initial=None) if s.id in roles.inferred else s for s in model.species
    )
    derived = {name: rule for name, rule in model.derived.items() if name not in roles.inferred}
    return replace(model, species=species, derived=derived)


def in_molecules(snapshot: Snapshot, roles: Roles) -> Snapshot:
    """The snapshot in molecules. Raises if no population of cells could have those amounts."""
    scale, offset = roles.scale[roles.observed_places], roles.offset[roles.observed_places]
    if snapshot.values is not None:
        values = _molecules(snapshot.values, scale, offset)
        for name, column in zip(snapshot.species, values.T, strict=True):
            _check_amounts(name, np.quantile(column, 0.9, method="higher"), column.max())
        return replace(snapshot, values=values)
    marginals = []
    for place, measured in enumerate(snapshot.marginals or ()):
        edges = _molecules(measured.edges, scale[place], offset[place])
        shares = measured.counts.cumsum() / measured.counts.sum()
        _check_amounts(snapshot.species[place], edges[1 + shares.searchsorted(0.9)], edges[-1])
        marginals.append(Marginal(edges, measured.counts.copy()))
    return replace(snapshot, marginals=tuple(marginals))


def _molecules(values: Floats, scale: Floats, offset: Floats) -> Floats:
    """Whole counts come back whole, whatever the division rounds."""
    with np.errstate(all="ignore"):
        amounts = (values - offset) / scale
        whole = np.rint(amounts)
        return np.where(np.abs(amounts - whole) < WHOLE_WITHIN, whole, amounts)


def _check_amounts(name: str, ninth_decile: float, largest: float) -> None:
    advice = "Check --scale and --offset, and that the values are amounts and not logarithms."
    if not largest <= MAX_INITIAL_COUNT:
        raise InputError(
            f"{name} reaches {largest:.4g} molecules in the snapshot, and the limit is "
            f"{MAX_INITIAL_COUNT:,}. {advice}"
        )
    if ninth_decile < -0.5:
        raise InputError(
            f"{name} is below 0 molecules in nine tenths of the cells or more. {advice}"
        )


def _ids(model: Model, names: Names, option: str) -> set[str]:
    listed = [names] if isinstance(names, str) else () if names is None else names
    if not isinstance(listed, Iterable):
        raise InputError(f"{option} takes the names of species, not {names!r}.")
    return {_species_id(model, name, option) for name in listed}


def _species_id(model: Model, asked: str, option: str) -> str:
    if asked in model.species_ids:
        return asked
    found = [s.id for s in model.species if plain(asked) in (plain(s.id), plain(s.name or s.id))]
    if len(found) != 1:
        raise InputError(
            f"{option} names {asked!r}, which is not one species of the model. "
            + suggestion(asked, model.species_ids)
        )
    return found[0]


def _per_species(
    model: Model, snapshot: Snapshot, values: Mapping[str, float] | None, option: str, usual: float
) -> Floats:
    if not isinstance(values, Mapping | None):
        raise InputError(f"{option[2:]} must map species to numbers, as in {{'gene1': 4.8}}.")
    chosen: dict[str, float] = {}
    for asked, value in (values or {}).items():
        name = _species_id(model, asked, option)
        if not is_finite_number(value):
            raise InputError(f"{option} for {name} must be a finite number, not {value!r}.")
        if name not in snapshot.species:
            raise InputError(
                f"{option} is given for {name}, which has no column in the snapshot. Name its "
                f"column with --column {name}=COLUMN, or leave out {option}."
            )
        if chosen.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} two values. Keep one.")
    return np.array([chosen.get(name, usual) for name in model.species_ids], dtype=float)
