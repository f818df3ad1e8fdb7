"""The one verdict: which rows and fitted values are determined, from when on, and the warnings.

It is given last, on the intervals as they are printed, so that nothing can disagree with them.
"""

import re
from collections.abc import Iterator, Mapping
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
    )


def with_verdict(
    estimate: Estimate, determined: Flags, times: Floats, species: tuple[str, ...], end_time: float
) -> Estimate:
    """With `determined_from` and the warning as the rows have them."""
    lost = np.count_nonzero(~determined.reshape(-1, len(times), len(species)), axis=0) > 0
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
    sd[roles.observed_places] = measured_moments(snapshot)[1].max(axis=0)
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


def parameters_notice(estimate: Estimate) -> Iterator[Notice]:
    if (fitted := estimate.calibration) is None:
        return
    names = [unknown.name for unknown in fitted.unknowns]
    loose = [name for name, known in zip(names, fitted.determined, strict=True) if not known]
    directions = [
        direction_text(direction)
        for direction in estimate.details.get("undetermined_combinations", ())
        if len(direction) > 1 and direction.keys() & names
    ]
    sentences = [f"The cells do not determine {', '.join(loose)}."] * bool(loose)
    sentences += [f"The fit hardly changes on {'; or on '.join(directions)}."] * bool(directions)
    if sentences:
        yield Notice(
            "parameters_undetermined",
            f"{' '.join(sentences)} Quote such values only with their intervals. The past can be "
            "determined all the same: summary.csv says where. To learn more, fix a value that you "
            "know, or add times, conditions or measured species.",
        )


def direction_text(direction: Mapping[str, float]) -> str:
    """Which values go up, and which down, along a direction."""
    sign = np.sign(max(direction.values(), key=abs))
    words = {name: re.sub(r"^start\.", "the start of ", name) for name in direction}
    up, down = (
        " and ".join(words[name] for name, step in direction.items() if step * side > 0)
        for side in (sign, -sign)
    )
    return f"raising {up} while lowering {down}" if down else f"raising {up} together"


def _listed(times: Floats) -> str:
    texts = [f"{time:g}" for time in times]
    return ", ".join(texts) if len(texts) <= MOST_LISTED else f"{texts[0]} to {texts[-1]}"
