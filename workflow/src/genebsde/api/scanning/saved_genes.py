"""The genes of an earlier scan in a folder, which a scan of other genes must not lose."""

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from genebsde.api.folder import DIAGNOSTICS, is_intact
from genebsde.api.scanning.one_gene import FITTED, Outcome
from genebsde.errors import InputError
from genebsde.snapshot.formats.table import listing

FITS = "fits.json"
FORMAT = 1

Outcomes = Mapping[str, Outcome]
Record = Mapping[str, Any]


def fits_text(outcomes: Outcomes) -> str:
    """The tables round their numbers and guard their text, so they cannot be read back as such."""
    return json.dumps({"format": FORMAT, "outcomes": {g: asdict(o) for g, o in outcomes.items()}})


def joinable(folder: Path, genes: Collection[str], record: Record) -> Record | None:
    """The record of a saved scan that differs only in its genes. Raises if fits would be lost."""
    if not is_intact(folder, "genes.csv"):
        return None
    earlier = json.loads((folder / DIAGNOSTICS).read_bytes())
    if earlier.get("fingerprint") == record["fingerprint"] and is_intact(folder, FITS):
        return earlier
    statuses = pd.read_csv(folder / "genes.csv", usecols=["status"])["status"]
    fitted = (g for g, status in zip(earlier["seeds"], statuses, strict=True) if status == FITTED)
    again = set(genes)
    if lost := [gene for gene in fitted if gene not in again]:
        raise InputError(
            f"{folder} holds a scan with other options, inputs or version of genebsde, whose fits "
            f"of {listing(lost)} would be lost. Choose another folder with --out, or scan those "
            "genes too."
        )
    return None


def with_saved(folder: Path, outcomes: Outcomes, record: Record) -> tuple[Outcomes, Record]:
    """The folder's genes keep their places, and new ones follow."""
    if not (earlier := joinable(folder, outcomes, record)):
        return outcomes, record
    stored = json.loads((folder / FITS).read_bytes())["outcomes"]
    joined = {gene: Outcome(**outcome) for gene, outcome in stored.items()}
    joined |= {gene: o for gene, o in outcomes.items() if o.lasting or gene not in joined}
    of_all = [one for one in (record, earlier) if one["settings"]["genes"] is None]
    whole = of_all[0] if of_all else record
    settings = {**record["settings"], "genes": None if of_all else list(joined)}
    passed_over = {key: whole[key] for key in ("not_genes", "why_not_genes")}
    seeds = earlier["seeds"] | record["seeds"]
    return joined, {**record, **passed_over, "settings": settings, "seeds": seeds}
