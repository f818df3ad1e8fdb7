"""The one verdict on the past: which rows are determined, from when on, and the warning.

It is given last, on the intervals as they are printed, so that nothing can disagree with them.
"""

from dataclasses import replace

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import Notice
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
    )


def with_verdict(
    estimate: Estimate, determined: Flags, times: Floats, species: tuple[str, ...], end_time: float
) -> Estimate:
    """With `determined_from` and the warning as the rows have them."""
    lost = ~determined.reshape(-1, len(times), len(species)).all(axis=0)
    lost_times = times[lost.any(axis=1)]
    last_lost = lost_times.max(initial=-np.inf)
    next_asked = float(times[times > last_lost].min(initial=end_time))
    horizon = estimate.details.get("determined_from", next_asked)
    # The method's finer grid knows nothing of uncertain rates.
    if not last_lost < horizon <= next_asked or "rate_uncertainty" in estimate.details:
        horizon = next_asked
    notices = [notice for notice in estimate.warnings if notice.code != "past_forgotten"]
    if lost.any():
        names = ", ".join(np.array(species)[lost.any(axis=0)])
        notices.append(_forgotten_notice(estimate, names, lost_times, horizon, end_time))
    details = {**estimate.details, "determined_from": horizon}
    return replace(estimate, warnings=tuple(notices), details=details)


def _snapshot_sd(snapshot: Snapshot, roles: Roles) -> Floats:
    """For each species, and 0 for a hidden one."""
    sd = np.zeros(len(roles.species))
    if snapshot.values is not None:
        sd[roles.observed_places] = snapshot.values.std(axis=0)
    for place, histogram in zip(roles.observed_places, snapshot.marginals or (), strict=False):
        sd[place] = np.sqrt(np.cov(histogram.centres, aweights=histogram.counts, ddof=0))
    return sd


def _forgotten_notice(
    estimate: Estimate, names: str, times: Floats, horizon: float, end_time: float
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
    remedies = ["measure earlier"]
    if "branches" in details:
        remedies.append("use --method joint, which tells recent noise from inherited spread")
    else:
        remedies += ["measure more species", "give more starts (--known, fewer --unknown)"]
    if "rate_uncertainty" in details or estimate.calibration:
        remedies.append("learn the rates better")
    sentences.append(f"To see further back, {', '.join(remedies[:-1])}, or {remedies[-1]}.")
    return Notice("past_forgotten", " ".join(sentences))


def _listed(times: Floats) -> str:
    texts = [f"{time:g}" for time in times]
    return ", ".join(texts) if len(texts) <= MOST_LISTED else f"{texts[0]} to {texts[-1]}"
