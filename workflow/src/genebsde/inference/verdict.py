"""The one verdict: which rows are determined, from when on, and the warning.

It is given last, on the intervals as they are printed, so that nothing can disagree with them.
"""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import Notice
from genebsde.inference.course import measured_moments
from genebsde.inference.roles import Roles
from genebsde.problem import Estimate, undetermined
from genebsde.snapshot.data import Snapshot

MOST_LISTED = 6


def determined_rows(estimate: Estimate, snapshot: Snapshot, roles: Roles) -> Flags:
    """Shape (times, species). `snapshot` is in molecules."""
    paths = estimate.paths
    return ~undetermined(
        paths.mean(axis=0),
        paths.std(axis=0, ddof=1),
        _snapshot_sd(snapshot, roles) if estimate.measured_sd is None else estimate.measured_sd,
        estimate.mean_interval,
        estimate.sd_interval,
        snapshot.cells,
    )


def with_verdict(
    estimate: Estimate, determined: Flags, times: Floats, roles: Roles, end_time: float
) -> Estimate:
    """With `determined_from` and the warning as the rows have them."""
    species = roles.species
    lost = np.count_nonzero(~determined.reshape(-1, len(times), len(species)), axis=0) > 0
    lost_times = times[lost.any(axis=1)]
    last_lost = lost_times.max(initial=-np.inf)
    next_asked = float(times[times > last_lost].min(initial=end_time))
    horizon = estimate.details.get("determined_from", next_asked)
    # The method's finer grid knows nothing of uncertain rates.
    if not last_lost < horizon <= next_asked or "rate_uncertainty" in estimate.details:
        horizon = next_asked
    if last_lost >= end_time:  # so that `time >= determined_from` holds for no such row
        horizon = float(np.nextafter(end_time, np.inf))
    notices = [notice for notice in estimate.warnings if notice.code != "past_forgotten"]
    if lost.any():
        names = ", ".join(np.array(species)[lost.any(axis=0)])
        notices.append(_forgotten_notice(estimate, roles, names, lost_times, horizon, end_time))
    details = {**estimate.details, "determined_from": horizon}
    return replace(estimate, warnings=tuple(notices), details=details)


def _snapshot_sd(snapshot: Snapshot, roles: Roles) -> Floats:
    """For each species, and 0 for a hidden one."""
    sd = np.zeros(len(roles.species))
    sd[roles.observed_places] = measured_moments(snapshot)[1].max(axis=0)
    return sd


def _forgotten_notice(
    estimate: Estimate, roles: Roles, names: str, times: Floats, horizon: float, end_time: float
) -> Notice:
    details = estimate.details
    misfit = any(notice.code == "model_misfit" for notice in estimate.warnings)
    sentences = [
        f"The measured cells do not determine {names} at time {_listed(times)}: the uncertainty "
        "there is larger than the population is wide. Do not rely on the rows of summary.csv "
        "where determined is false."
    ]
    if stand_ins := details.get("lost_times"):
        sentences.append(f"At time {_listed(stand_ins)} those rows only repeat the snapshot.")
    if horizon < end_time:
        sentences.append(
            f"Times from about {horizon:.4g} on "
            + ("would be determined if the model fitted." if misfit else "are determined.")
        )
    *remedies, last = _remedies(estimate, roles)
    sentences.append(f"To learn more, {', '.join(remedies)}, or {last}.")
    return Notice("past_forgotten", " ".join(sentences))


def _remedies(estimate: Estimate, roles: Roles) -> list[str]:
    """Those that apply to this run."""
    if "branches" in estimate.details:
        remedies = ["use --method joint, which tells recent noise from inherited spread"]
    else:
        remedies = ["measure more species"]
        remedies += ["give more starts (--known, fewer --unknown)"] * bool(roles.inferred)
    if estimate.calibration and not estimate.calibration.determined.all():
        remedies.append("state a fitted value that the cells leave open")
    elif "rate_uncertainty" in estimate.details or estimate.calibration:
        remedies.append("learn the rates better")
    return ["measure earlier", *remedies]


def _listed(times: Floats) -> str:
    texts = [f"{time:g}" for time in times]
    return ", ".join(texts) if len(texts) <= MOST_LISTED else f"{texts[0]} to {texts[-1]}"
