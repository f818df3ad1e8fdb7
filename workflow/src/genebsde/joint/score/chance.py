"""The χ² distribution, from scipy.special: importing scipy.stats would take a sixth of a run."""

from scipy.special import chdtrc, chdtri


def p_value(chi_square: float, freedom: float) -> float:
    return float(chdtrc(freedom, max(chi_square, 0.0)))


def critical(level: float, freedom: float) -> float:
    """The χ² that chance exceeds this often."""
    return float(chdtri(freedom, level))
