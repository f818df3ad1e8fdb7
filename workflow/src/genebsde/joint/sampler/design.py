"""One round's simulations: a few cells at each of many particles, and their averages."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.sampler.gating import run_passing
from genebsde.joint.start.shape import Shape
from genebsde.joint.trials.forward import BATCH_VALUES, FILM_COPIES, Run
from genebsde.joint.trials.scorer import Scorer
from genebsde.recall import Arrays, recalled

BATCH_CELLS = 20_000
PIECES = 8
"""Into which a batch is split to find the points that cannot be simulated."""


@dataclass(frozen=True)
class Design:
    """Arrays have a row for each point that could be simulated, unless they say otherwise.

    *Moments* are means and variances, on an axis of length 2.
    """

    points: Floats
    cells: Floats
    features: Floats
    seen: Floats
    """Shape (points, snapshots, 2, observed): the moments of what would be measured."""
    rows: Floats
    """Shape (points, conditions, 2, times, species): those of the amounts. May be empty."""
    products: Floats
    """Summed over cells: the features' products about their point's mean, snapshot by snapshot."""
    tilts: Floats
    """Shape (shape's terms, features + seen + rows): the same of those with `Shape.terms`."""
    squares: Floats
    """The same of each with itself."""

    @property
    def freedom(self) -> float:
        return float(self.cells.sum() - len(self.cells))

    def covariances(self, scorer: Scorer) -> list[Floats]:
        sizes = [len(mean) for mean in scorer.means]
        parts = np.split(self.products / self.freedom, np.cumsum(np.square(sizes))[:-1])
        return [part.reshape(size, size) for part, size in zip(parts, sizes, strict=True)]


SUMMED = ("products", "tilts", "squares")


def joined(designs: Sequence[Design]) -> Design:
    parts = {name: [vars(design)[name] for design in designs] for name in vars(designs[0])}
    return Design(
        **{
            n: np.sum(own, axis=0) if n in SUMMED else np.concatenate(own)
            for n, own in parts.items()
        }
    )


def simulate_design(
    scorer: Scorer,
    space: Coordinates,
    shape: Shape,
    points: Floats,
    each: int,
    times: Floats | None,
) -> Design:
    """With `each` cells at a point. It has rows if there are `times`.

    Raises:
        SimulationError: No point can be simulated.
    """
    forward = scorer.forward

    def simulated(some: Floats) -> list[Design | SimulationError]:
        try:
            run, deviates = run_passing(forward, space, shape, some.repeat(each, axis=0), times)
        except SimulationError as error:
            if not np.ptp(some, axis=0).any():
                return [error] * len(some)
            pieces = np.array_split(some, min(PIECES, len(some)))
            return [part for piece in pieces for part in simulated(piece)]
        terms = shape.terms(deviates) if space.has_spread else deviates[:, :0]
        return [_summary(scorer, run, some, terms, times is not None)]

    def compute() -> Arrays:
        kept = len(forward.targets) if times is None else len(times) * len(forward.conditions)
        kept += FILM_COPIES * forward.pooled_frames
        values = max(kept * len(forward.problem.model.species), *map(len, scorer.means))
        cells = min(BATCH_VALUES / values, BATCH_CELLS)
        batches = np.array_split(points, min(int(len(points) * each // cells) + 1, len(points)))
        parts = [part for batch in batches for part in simulated(batch)]
        errors = [part for part in parts if isinstance(part, SimulationError)]
        if len(errors) > len(points) * 0.9:
            raise errors[0]
        return vars(joined([part for part in parts if isinstance(part, Design)]))

    problem = forward.problem
    what = problem.experiment, problem.seed, problem.per_cell, forward.engine, scorer.mean
    layout = [(target.times, target.tracks) for target in forward.targets]
    where = [(target.time, target.condition) for target in forward.targets], problem.cuts, layout
    names = [str(unknown.name) for unknown in problem.unknowns]
    state = forward.rng.bit_generator.state["state"]
    return Design(**recalled(compute, (what, where, names, state, shape.law, points, each, times)))


def _summary(scorer: Scorer, run: Run, points: Floats, terms: Floats, with_rows: bool) -> Design:
    count, each, tilts, squares = len(points), len(terms) // len(points), [], []
    terms = np.ascontiguousarray(terms.T)

    def averaged(values: Floats) -> tuple[Floats, Floats]:
        """`values` has a column for each cell. They lose their points' means."""
        values = values.reshape(len(values), count, each)
        means = values @ np.full(each, 1 / each)
        values = (values - means[..., None]).reshape(len(values), -1)
        tilts.append(terms @ values.T)
        squares.append(np.einsum("vn,vn->v", values, values))
        return means.T, values

    def moments(amounts: Floats) -> Floats:
        means, deviations = averaged(np.ascontiguousarray(amounts.reshape(len(amounts), -1).T))
        variances = averaged(deviations * deviations * (each / (each - 1)))[0]
        return np.stack([means, variances], axis=1).reshape(count, 2, *amounts.shape[1:])

    features, products = [], []
    of_ends = (own(ends) for own, ends in zip(scorer.features, run.ends, strict=True))
    for values in chain(of_ends, run.tracks):
        means, deviations = averaged(values.T)
        features.append(means)
        products.append((deviations @ deviations.T).ravel())
    seen = np.stack([moments(ends) for ends in run.ends], axis=1)
    rows = np.zeros((count, 0))
    if with_rows:
        rows = np.stack([moments(run.amounts(number)) for number in run.paths], axis=1)
    return Design(
        points,
        np.full(count, float(each)),
        np.hstack(features),
        seen,
        rows,
        np.concatenate(products),
        np.hstack(tilts),
        np.concatenate(squares),
    )
