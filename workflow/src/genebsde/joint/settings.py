"""The sampler's settings. docs/joint.md says what each does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    particles: int = 500
    draws: int = 2000
    pooled: int = 200
    """How many of the most central draws give the answer's cells."""
    cooling: float = 0.6
    """The most that the tolerance shrinks from one round to the next."""
    effective_share: float = 0.35
    """Of the particles, that each reweighting leaves."""
    moves: int = 8
    """Metropolis steps after each reweighting."""
    most_sweeps: int = 8
    mixed_below: float = 0.25
    """For the draws, those steps are repeated until no coordinate keeps this correlation."""
    widening: float = 2.0
    """How many times as wide as the posterior the last designs are."""
    rough_share: float = 0.25
    """Of the departure, that the fit takes as each snapshot's own. If all were smooth, it would
    give up the level of the means for their differences."""
    most_departure: float = 0.3
    """In sds: the most departure that the fit allows for where it can remove the whole miss."""
    oversampling: float = 12.0
    """Cells to simulate for each that a snapshot is worth."""
    least_cells: int = 50_000
    least_laws: float = 2e8
    most_cells: int = 200_000
    most_laws: float = 4e9
    """Rate laws to evaluate in the last rounds, beyond which precision gives way to time."""
    most_rounds: int = 40
    most_last_rounds: int = 8
    shaping_tolerance: float = 0.6
    """Below which the shape of the start is fitted."""
    most_reshapings: int = 6
    wanted_noise: float = 0.3
    """In the posterior's sds: how far the simulations' own noise may move it."""
    worst_noise: float = 1.0
    """Beyond this, the fit has not converged."""


SETTINGS = Settings()
