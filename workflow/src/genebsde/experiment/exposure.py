"""How alike the treatments of two conditions have been, judged without the model's reactions."""

from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.design import Condition, Experiment
from genebsde.model.values import stated_values

RECENT = 0.2
"""The time over which an input's recent level is averaged, as a share of the data's span."""


def exposures(experiment: Experiment, seen: Sequence[int], times: Floats, span: float) -> Floats:
    """Shape (conditions, times, coordinates). The conditions `seen` span about 1 in each.

    Levels are on a scale that is logarithmic above the least dose. Each input has its average so
    far and, if it is scheduled, how far its recent level lies from that.
    """
    conditions, usual = experiment.conditions, stated_values(experiment.model)
    elapsed, parts = times - experiment.start_time, [np.zeros((len(conditions), len(times), 0))]
    for name in sorted({name for c in conditions for name in (*c.settings, *c.schedule)}):
        is_driven = name in experiment.driven
        first = experiment.effects.before.get(name, usual[name]) if is_driven else usual[name]
        steps = [_steps(condition, name, first, experiment.start_time) for condition in conditions]
        known = np.concatenate([steps[place][1][steps[place][0] < span] for place in seen])
        sizes = np.abs(known if known.any() else np.concatenate([levels for _, levels in steps]))
        least = sizes[sizes > 0].min(initial=np.inf)
        extent = np.ptp(np.arcsinh(known / least)) or 2.0
        own = [
            _averages(begins, np.arcsinh(levels / least) / extent, elapsed, RECENT * span)
            for begins, levels in steps
        ]
        parts.append(np.array(own)[..., : 1 + is_driven])
    treatments = [(c.settings, c.schedule) for c in conditions]
    if any(treatments.count(treatments[place]) > 1 for place in seen):
        # Labels such as strains differ in ways that nothing states.
        labels = np.unique([str(c.label) for c in conditions], return_inverse=True)[1]
        apart = np.eye(labels.max() + 1)[labels] / np.sqrt(2)
        parts.append(apart[:, None].repeat(len(times), axis=1))
    return np.concatenate(parts, axis=-1)


def _steps(condition: Condition, name: str, usual: float, start: float) -> tuple[Floats, Floats]:
    """How long after the start each level begins, and the levels."""
    schedule = condition.schedule.get(name)
    begins = np.maximum(np.array([start, *(schedule.times if schedule else ())]) - start, 0.0)
    levels = np.array([condition.settings.get(name, usual), *(schedule.values if schedule else ())])
    lasts = np.diff(begins, append=np.inf) > 0
    return begins[lasts], levels[lasts]


def _averages(begins: Floats, levels: Floats, elapsed: Floats, memory: float) -> Floats:
    since, jumps = np.maximum(elapsed[:, None] - begins[1:], 0.0), np.diff(levels)
    so_far = since @ jumps / np.maximum(elapsed, 1e-300)
    return np.column_stack([levels[0] + so_far, -np.expm1(-since / memory) @ jumps - so_far])
