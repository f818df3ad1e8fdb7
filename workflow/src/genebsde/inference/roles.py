"""Which species were measured, in which units, and whose start is to be inferred."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.experiment.checked_effects import species_id
from genebsde.experiment.effects import Effects
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import Model
from genebsde.problem import Unknown
from genebsde.snapshot.data import Marginal, Snapshot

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
    gauged: tuple[str, ...] = ()
    """Those whose scale or offset is fitted: the two above are then only first guesses."""

    @property
    def hidden(self) -> tuple[str, ...]:
        return tuple(name for name in self.species if name not in self.observed)

    @property
    def observed_places(self) -> list[int]:
        return [self.species.index(name) for name in self.observed]

    def is_counted(self, place: int) -> bool:
        """Whether a species' results are in molecules."""
        plain = self.scale[place] == 1 and self.offset[place] == 0
        return bool(plain) and self.species[place] not in self.gauged


def assign_roles(
    model: Model,
    snapshot: Snapshot,
    effects: Effects,
    known: Names,
    unknown: Names,
    steady: bool,
    fitted: Iterable[Unknown],
) -> Roles:
    """A measured species' start is inferred unless `known`; a hidden one's only if `unknown`."""
    given, sought = (
        species_named(model, known, "--known"),
        species_named(model, unknown, "--unknown"),
    )
    if both := sorted(given & sought):
        raise InputError(f"{', '.join(both)} is named by both --known and --unknown. Keep one.")
    if steady and sought:
        raise InputError(
            "With --start steady the model decides every start, so --unknown has nothing to infer. "
            "Leave it out, or estimate what the cells settled under with --fit before.NAME."
        )
    inferred = set() if steady else (set(snapshot.species) | sought) - given
    for species in model.species:
        if species.initial is not None or species.id in inferred:
            continue
        name = species.id
        if steady:
            fact, other = "needs a value from which to settle", "leave out --start steady"
        elif name in given:
            fact, other = "is named by --known", "leave out --known"
        else:
            fact, other = "has no column in the snapshot", f"have it inferred with --unknown {name}"
        raise InputError(
            f"{name} {fact}, but the model gives it no initial value. "
            f"Give one with --set {name}=COUNT, or {other}."
        )
    ids = model.species_ids
    gauged = {value.name.subject for value in fitted if value.name.kind in ("scale", "offset")}
    return Roles(
        ids,
        snapshot.species,
        tuple(name for name in ids if name in inferred),
        np.array([effects.scale.get(name, 1.0) for name in ids]),
        np.array([effects.offset.get(name, 0.0) for name in ids]),
        tuple(name for name in ids if name in gauged),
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


def species_named(model: Model, names: Names, option: str) -> set[str]:
    """An input whose level the options give has no start to infer, and is passed over."""
    listed = [names] if isinstance(names, str) else () if names is None else names
    if not isinstance(listed, Iterable):
        raise InputError(f"{option} takes the names of species, not {names!r}.")
    return {species_id(model, name, option) for name in listed if not _is_level(model, name)}


def _is_level(model: Model, name: str) -> bool:
    return name in model.inputs and name in model.parameters
