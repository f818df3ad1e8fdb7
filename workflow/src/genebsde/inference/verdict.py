"""The one verdict: which rows are determined, from when on, and the warning.

It is given last, on the intervals as they are printed, so that nothing can disagree with them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import Notice
from genebsde.inference.course import measured_moments
from genebsde.inference.roles import Roles
from genebsde.problem import Estimate, Grid, determined_from, undetermined
from genebsde.snapshot.data import Snapshot

MOST_LISTED = 6


def determined_rows(estimate: Estimate, snapshot: Snapshot, roles: Roles) -> Flags:
    """Shape (times, species). `snapshot` is in molecules."""
    paths, sd = estimate.paths, estimate.measured_sd
    moments = paths.mean(axis=0), paths.std(axis=0, ddof=1)
    later = _snapshot_sd(snapshot, roles) if sd is None else sd
    rows = Grid(np.zeros(0), *moments, later, estimate.mean_interval, estimate.sd_interval)
    return ~_lost(rows, estimate, snapshot.cells)


def _lost(rows: Grid, estimate: Estimate, cells: int) -> Flags:
    lost = undetermined(
        rows.mean, rows.sd, rows.measured_sd, rows.mean_interval, rows.sd_interval, cells
    )
    if estimate.possible is None:
        return lost
    # One molecule is a small doubt, unless that is all that there can be.
    return lost | (
        np.ptp(rows.mean_interval, axis=-1) > np.ptp(estimate.possible, axis=1) / 2 + 1e-9
    )


@dataclass(frozen=True)
class Circumstances:
    """What the warning needs to know of the run."""

    method: str
    cells: int
    end_time: float
    uncertain_rates: bool = False
    unseen: Sequence[int] = ()
    """The conditions that have no cells."""
    conditions: Sequence[str] = ("",)
    """In words."""
    spans: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The first and the last time of each condition that was measured at several."""


def with_verdict(
    estimate: Estimate, determined: Flags, times: Floats, roles: Roles, run: Circumstances
) -> Estimate:
    """With `determined_from` and the warning as the rows have them. Forecasts move no horizon."""
    species, end_time = roles.species, run.end_time
    lost = ~determined.reshape(-1, len(times), len(species))
    seen = np.delete(lost, run.unseen, axis=0).max(axis=0)
    finer = None
    if estimate.grid:
        finer = np.delete(_lost(estimate.grid, estimate, run.cells), run.unseen, axis=0).max(axis=0)

    def horizon_of(places: slice) -> float:
        last_lost = times[seen[:, places].any(axis=1) & (times <= end_time)].max(initial=-np.inf)
        if last_lost >= end_time:  # so that `time >= determined_from` holds for no such row
            return float(np.nextafter(end_time, np.inf))
        next_asked, found = float(times[times > last_lost].min(initial=end_time)), estimate.horizon
        if estimate.grid and finer is not None:
            early = estimate.grid.times <= end_time
            found = determined_from(estimate.grid.times[early], finer[early, places])
        return found if found is not None and last_lost < found <= next_asked else next_asked

    horizon = horizon_of(np.s_[:])
    each = {name: min(horizon_of(np.s_[i : i + 1]), horizon) for i, name in enumerate(species)}
    notices = [notice for notice in estimate.warnings if notice.code != "past_forgotten"]
    # A hidden species that nobody asked about, or a gap between snapshots, is no forgotten past.
    lost &= np.isin(species, [*roles.observed, *roles.inferred])
    for condition, (first, last) in run.spans.items():
        lost[condition, (first <= times) & (times <= last)] = False
    if lost.any():
        names = ", ".join(np.array(species)[lost.any(axis=(0, 1))])
        is_past = np.delete(lost, run.unseen, axis=0)[:, times <= end_time].any()
        what = f"{names} at time {_listed(times[lost.any(axis=(0, 2))])}{_under(lost, run)}"
        notices.append(_forgotten_notice(estimate, roles, what, horizon if is_past else None, run))
    details = {**estimate.details, "determined_from": horizon, "each_determined_from": each}
    return replace(estimate, warnings=tuple(notices), details=details, horizon=horizon)


def _under(lost: Flags, run: Circumstances) -> str:
    named = [text for text, own in zip(run.conditions, lost, strict=True) if own.any()]
    if len(lost) == 1:
        return ""
    if len(named) == len(lost):
        return ", under any condition"
    more = f" or {len(named) - MOST_LISTED} more conditions" * (len(named) > MOST_LISTED)
    return f", with {' or with '.join(named[:MOST_LISTED])}{more}"


def _snapshot_sd(snapshot: Snapshot, roles: Roles) -> Floats:
    """For each species, and 0 for a hidden one."""
    sd = np.zeros(len(roles.species))
    sd[roles.observed_places] = measured_moments(snapshot)[1].max(axis=0)
    return sd


def _forgotten_notice(
    estimate: Estimate,
    roles: Roles,
    what: str,
    horizon: float | None,
    run: Circumstances,
) -> Notice:
    """`horizon` is None if only forecasts are lost."""
    misfit = any(notice.code == "model_misfit" for notice in estimate.warnings)
    sentences = [
        f"The measured cells do not determine {what}: the uncertainty "
        "there is larger than the population is wide. Do not rely on the rows of summary.csv "
        "where determined is false."
    ]
    if stand_ins := estimate.stand_in_times:
        sentences.append(
            f"At time {_listed(np.array(stand_ins))} those rows only repeat the snapshot."
        )
    if horizon is not None and horizon < run.end_time:
        sentences.append(
            f"Times from about {horizon:.4g} on "
            + ("would be determined if the model fitted." if misfit else "are determined.")
        )
    first = "measure nearer to those times and conditions" if horizon is None else "measure earlier"
    *remedies, last = first, *_remedies(estimate, roles, run)
    sentences.append(f"To learn more, {', '.join(remedies)}, or {last}.")
    return Notice("past_forgotten", " ".join(sentences))


def _remedies(estimate: Estimate, roles: Roles, run: Circumstances) -> list[str]:
    """Those that apply to this run."""
    if run.method == "paper":
        remedies = ["use --method joint, which tells recent noise from inherited spread"]
    else:
        remedies = ["measure more species"]
        remedies += ["give more starts (--known, fewer --unknown)"] * bool(roles.inferred)
    if estimate.calibration and not estimate.calibration.determined.all():
        remedies.append("state a fitted value that the cells leave open")
    elif run.uncertain_rates or estimate.calibration:
        remedies.append("learn the rates better")
    return remedies


def _listed(times: Floats) -> str:
    texts = [f"{time:g}" for time in times]
    return ", ".join(texts) if len(texts) <= MOST_LISTED else f"{texts[0]} to {texts[-1]}"
