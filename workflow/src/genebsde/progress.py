"""How long computations report their progress without doing I/O themselves."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the finished share of it from 0 to 1."""


def silent(stage: str, share: float) -> None:
    """Discard a progress report."""
