"""Verdicts on figures that are themselves samples: a small study may miss its target by chance."""

from scipy.special import betainc

WITHIN, SHORT, OUTSIDE = "within", "short", "OUTSIDE"
"""The target is met; it is missed by no more than chance explains; it is missed."""
CHANCE = 0.005
"""A method that just meets a target is called OUTSIDE about this often, at most."""


def share_verdict(percent: float, trials: float, least: float = 0, most: float = 100) -> str:
    """`trials` is the number of independent runs; the intervals of one run count as one trial."""
    if least <= percent <= most:
        return WITHIN
    if percent > most:
        percent, least = 100 - percent, 100 - most
    hits = percent / 100 * trials
    # The binomial distribution function, for numbers that need not be whole.
    return OUTSIDE if betainc(trials - hits, hits + 1, 1 - least / 100) < CHANCE else SHORT
