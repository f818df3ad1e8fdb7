"""A plan in words and tables: what was understood of the cells and the options."""

from collections.abc import Iterable, Iterator

import numpy as np

from genebsde.experiment.design import Condition, Experiment, condition_text
from genebsde.experiment.effects import USUAL
from genebsde.inference.course import snapshots_of
from genebsde.inference.plan import Plan
from genebsde.model.description import section
from genebsde.problem import Unknown
from genebsde.snapshot.data import Snapshot


def describe_plan(plan: Plan) -> Iterator[str]:
    measured, roles, problem = plan.measured, plan.roles, plan.problem

    def start(name: str) -> str:
        given = "settled" if problem.start == "steady" else "the model's"
        return "inferred" if name in roles.inferred else given

    form = "in histograms" if measured.values is None else "one by one"
    yield from ("", f"Snapshot: {measured.source}", f"{measured.cells} cells, measured {form}.")
    rows = []
    for place, name in enumerate(measured.species):
        is_counted = roles.is_counted(roles.species.index(name))
        figures = [f"{figure:.6g}" for figure in _statistics(measured, place)]
        molecules = "" if is_counted else f"{_statistics(plan.snapshot, place)[0]:.6g}"
        rows.append((name, measured.columns[place], *figures, molecules, start(name)))
    headings = ("species", "column", "mean", "sd", "min", "max", "mean in molecules", "start")
    yield from section("Observed", headings, rows)
    yield from section("Hidden", ("species", "start"), [(n, start(n)) for n in roles.hidden])
    if measured.values is not None and (problem.course or plan.left_out):
        means = (f"mean of {name}" for name in measured.species)
        rows = [*_snapshots(measured, ""), *_snapshots(plan.left_out, "left out")]
        yield from section(
            "Snapshots", ("condition", "time", "cells", "replicates", *means, ""), rows
        )
    rows = [
        (n, *(f"{of(v):.6g}" for of in (np.mean, np.std, np.min, np.max)))
        for n, v in problem.per_cell.items()
    ]
    yield from section("Measured in each cell", ("name", "mean", "sd", "min", "max"), rows)
    if measured.tracks is not None:
        seen = np.unique(measured.tracks, return_counts=True)[1]
        yield from ("", f"{(seen > 1).sum()} of {len(seen)} labelled cells are seen again.")
    unseen = [(condition_text(plan.conditions[place]),) for place in plan.unseen]
    yield from section("Predicted", ("condition",), unseen)
    yield from describe_schedules(problem.experiment.conditions)
    yield from describe_effects(problem.experiment)
    known = problem.calibration.unknowns if problem.calibration else ()
    rows = [
        (
            unknown.name,
            *(f"{value:.6g}" for value in (unknown.guess, unknown.low, unknown.high)),
            _scale(unknown),
            "the calibration" * (unknown in known),
        )
        for unknown in problem.unknowns
    ]
    yield from section("To fit", ("name", "first guess", "low", "high", "scale", "from"), rows)
    fixed = [(q, value) for q, value in plan.inherited.values.items() if q.kind == "set"]
    rows = [(name, f"{value:.10g}") for name, value in fixed]
    yield from section("Parameters from the calibration", ("id", "value"), rows)


def _scale(unknown: Unknown) -> str:
    if unknown.name.is_spread:
        return "log, but reaches 0"
    return "log" if unknown.unit is None else "linear"


def describe_schedules(conditions: Iterable[Condition]) -> Iterator[str]:
    rows = [
        (
            condition.label[1] if condition.label else "",
            name,
            str(len(own.times)),
            *(f"{x:.10g}" for x in (own.times[0], own.times[-1], min(own.values), max(own.values))),
        )
        for condition in conditions
        for name, own in condition.schedule.items()
    ]
    headings = ("condition", "parameter", "values", "first time", "last time", "least", "greatest")
    yield from section("Schedule", headings, list(dict.fromkeys(rows)))


def describe_effects(experiment: Experiment) -> Iterator[str]:
    effects, halved = experiment.effects, experiment.partition.halved
    rows = [
        (str(name), f"{value:.10g}")
        for name, value in effects.values.items()
        if value != USUAL.get(name.kind)
    ]
    if effects.division:
        rows += [
            ("sample of", "lineages" if effects.growth.lineages else "a growing population"),
            ("shared out", ", ".join(halved)),
            ("copied", ", ".join(n for n in experiment.model.species_ids if n not in halved)),
            ("size", effects.growth.size),
            ("concentration", ", ".join(effects.growth.concentration)),
        ]
        rows = [row for row in rows if row[1]]
    yield from section("Cells and instrument", ("effect", "value"), rows)


def _snapshots(snapshot: Snapshot | None, remark: str) -> Iterator[tuple[str, ...]]:
    if snapshot is None:
        return
    for condition, time, cells in snapshots_of(snapshot):
        replicates = "" if snapshot.replicates is None else len({*snapshot.replicates[cells]})
        means = (f"{mean:.6g}" for mean in np.asarray(snapshot.values)[cells].mean(axis=0))
        when = "" if time is None else f"{time:.10g}"
        yield condition_text(condition), when, str(len(cells)), str(replicates), *means, remark


def _statistics(snapshot: Snapshot, place: int) -> tuple[float, float, float, float]:
    """Mean, sd, least and greatest. A histogram's cells stand at the centres of its bins."""
    if snapshot.values is not None:
        values, weights = snapshot.values[:, place], np.ones(snapshot.cells)
    else:
        histogram = (snapshot.marginals or ())[place]
        values, weights = histogram.centres, histogram.counts
    mean, present = np.average(values, weights=weights), values[weights > 0]
    variance = weights @ (values - mean) ** 2 / max(weights.sum() - 1, 1)
    return mean, float(variance) ** 0.5, present.min(), present.max()
