"""How many molecules a unit of each species is, and what the unit of time is called."""

import math
from typing import Any

import libsbml

from genebsde.errors import InputError

AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_MASSES = {"gram": 1.0, "kilogram": 1000.0}
SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
# COPASI 4.49 takes the m of min for a prefix, and exports a minute as 60 × 10⁻³ seconds.
_COPASI_MINUTE = 0.06
# A unit of concentration that is a smaller share of a molecule than this cannot be meant.
_FEWEST_PER_CONCENTRATION = 1e-3


def declared_scales(model: Any, needed: bool) -> dict[str, float]:
    """Molecules per unit of amount, as declared. If not `needed`, only their ratios count."""
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    scales = {}
    for species in model.getListOfSpecies():
        unit = species.getSubstanceUnits() or default
        factors = _factors(model, unit)
        if factors is None and unit not in ("", "substance") and needed:
            raise InputError(
                f"The unit {unit} of species {species.getId()} is not defined. Define it, or give "
                "the molecules per unit with --system-size."
            )
        scale = 1.0
        for kind, size, exponent in factors or ():
            if needed and (kind not in _MOLECULES or (kind != "dimensionless" and exponent != 1)):
                scale = math.nan
            scale *= _power(size * (_MOLECULES | _MASSES).get(kind, 1.0), exponent)
        if not 0 < scale < math.inf:
            raise InputError(
                f"Species {species.getId()} is measured in {unit}, which is not a number of items "
                "or moles. Give the molecules per unit with --system-size."
            )
        scales[species.getId()] = scale
    return scales


def resized(
    scales: dict[str, float], system_size: float, volume: float | None, notes: list[str]
) -> dict[str, float]:
    """Scales under --system-size. `volume` is the largest, if the species are concentrations."""
    if volume is not None and system_size * volume < _FEWEST_PER_CONCENTRATION and volume < 1:
        notes.append(
            f"The compartments are tiny ({volume:g} at most), so the system size is taken as "
            f"molecules per unit of concentration: {system_size / volume:g} per unit of amount."
        )
        system_size /= volume
    first = next((scale for scale in scales.values() if scale != 1), 1.0)
    # Species that are counted in items stay so beside others that are not.
    return {
        species: 1.0 if scale == 1 != first else system_size * (scale / first)
        for species, scale in scales.items()
    }


def time_unit(model: Any) -> str:
    factors = _factors(model, model.getTimeUnits() if model.getLevel() > 2 else "time") or []
    if [(kind, exponent) for kind, _, exponent in factors] != [("second", 1)]:
        return ""
    seconds = factors[0][1]
    if math.isclose(seconds, _COPASI_MINUTE):
        return "min"
    return next((n for n, s in SECONDS.items() if math.isclose(s, seconds)), f"{seconds:g} s")


def _factors(model: Any, unit: str) -> list[tuple[str, float, float]] | None:
    """The unit as a product of (size × kind) ** exponent, or None if it is not declared."""
    definition = model.getUnitDefinition(unit) if unit else None
    if definition is None:
        is_base = libsbml.UnitKind_forName(unit) != libsbml.UNIT_KIND_INVALID
        return [(unit, 1.0, 1.0)] if is_base else None
    return [
        (
            libsbml.UnitKind_toString(part.getKind()),
            part.getMultiplier() * _power(10.0, part.getScale()),
            part.getExponentAsDouble(),
        )
        for part in definition.getListOfUnits()
    ]


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return math.nan
